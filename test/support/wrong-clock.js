// Preloaded into a child. Its wall clock is off by the milliseconds in a file, which the test rewrites to step it.
const fs = require('node:fs');

const realNow = Date.now;
Date.now = () => realNow() + Number(fs.readFileSync(process.env.CLOCK_ERROR_FILE, 'utf8'));
