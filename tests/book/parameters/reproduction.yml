reproduction: {papers: [zirihi, benouaret]}
