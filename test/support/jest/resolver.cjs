// Source files import each other as `./name.js`, as Node's ESM requires; under Jest that file is `./name.ts`.
module.exports = (request, options) => {
  if (request.startsWith('.') && request.endsWith('.js') && !options.basedir.includes('node_modules')) {
    try {
      return options.defaultResolver(request.replace(/\.js$/, '.ts'), options);
    } catch {
      // It is a real JavaScript file.
    }
  }
  return options.defaultResolver(request, options);
};
