const { AsyncLocalStorage } = require('node:async_hooks');

/**
 * Before Node 24, each promise pays for every `AsyncLocalStorage` that the process has used, those of earlier test files
 * included. Gives a function that disables the ones used so far.
 */
exports.trackAsyncLocalStorages = () => {
  const used = new Set();
  for (const name of ['run', 'enterWith']) {
    const method = AsyncLocalStorage.prototype[name];
    AsyncLocalStorage.prototype[name] = function (...args) {
      used.add(this);
      return method.apply(this, args);
    };
  }
  return () => {
    for (const storage of used) storage.disable();
    used.clear();
  };
};
