// Runs once before the tests, whose processes would otherwise build the same folder at once.
const { release } = require('./releases');

exports.mochaGlobalSetup = () => void release('fff44dc');
