const { sep } = require('node:path');
const { default: Sequencer } = require('@jest/test-sequencer');

const STARTS_PROGRAMS = /\/test\/(packaging\/|faults\/|ledger\/start|http\/limits)/;

/**
 * A slow file that starts last leaves the other workers idle. In a fresh checkout Jest knows no times and goes by
 * size, but the slowest files are small ones that start other programs.
 */
module.exports = class extends Sequencer {
  sort(tests) {
    const sorted = super.sort(tests);
    const isSlow = ({ path, duration }) => !duration && STARTS_PROGRAMS.test(path.replaceAll(sep, '/'));
    return [...sorted.filter(isSlow), ...sorted.filter((test) => !isSlow(test))];
  }
};
