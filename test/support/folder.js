const fs = require('node:fs');
const path = require('node:path');

/** What each file of a folder exports, in order of name. */
const requireAll = (folder) => fs.readdirSync(folder).map((file) => require(path.join(folder, file)));

module.exports = { requireAll };
