// Jest's Node environment, with less cost for each file. Each file still gets its own globals and its own modules.
const { runInContext } = require('node:vm');
const { TestEnvironment } = require('jest-environment-node');
const { compileModulesOnce } = require('./compile-once.cjs');
const { trackAsyncLocalStorages } = require('./async-local-storages.cjs');

// A read of a global passes through a proxy, and a read of a constant does not. Fake timers replace none of these.
const BUILT_INS =
  `Array ArrayBuffer BigInt Boolean Buffer Error Function JSON Map Math Number Object Promise Proxy Reflect
  RegExp Set String Symbol TypeError Uint8Array WeakMap WeakSet isFinite isNaN parseFloat parseInt`.split(
    /\s+/,
  );

compileModulesOnce();
const disableAsyncLocalStorages = trackAsyncLocalStorages();

module.exports = class extends TestEnvironment {
  async setup() {
    await super.setup();
    runInContext(`const { ${BUILT_INS} } = globalThis;`, this.getVmContext());
  }

  async teardown() {
    disableAsyncLocalStorages();
    await super.teardown();
  }
};
