// Runs once before the system tests, whose processes would otherwise install into the same folder at once.
const { release } = require('./releases');
const { nodeBinary, shelved, SHELVES } = require('./runtime');

exports.mochaGlobalSetup = () => {
  for (const packages of Object.values(SHELVES)) shelved(Object.keys(packages)[0]);
  nodeBinary(24);
  release('fff44dc');
};
