const vm = require('node:vm');

/**
 * Jest compiles Nest, TypeORM and every other module anew for each test file, and has no hook for that step. A
 * `vm.Script` keeps its bytecode and can run in any context, so a worker compiles each module only once.
 */
exports.compileModulesOnce = () => {
  const { compileFunction } = vm;
  const compiled = new Map();
  vm.compileFunction = (body, parameters, options) => {
    const { filename, parsingContext, importModuleDynamically } = options ?? {};
    const isFromJest = filename && parsingContext && importModuleDynamically;
    if (!isFromJest) return compileFunction(body, parameters, options);
    const head = `(function (${parameters}) {\n`;
    let known = compiled.get(filename);
    if (known?.head !== head || known.body !== body) {
      known = { head, body, script: new vm.Script(`${head}${body}\n})`, { filename, lineOffset: -1 }) };
      compiled.set(filename, known);
    }
    return known.script.runInContext(parsingContext);
  };
};
