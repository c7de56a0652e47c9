import { ModulesContainer } from '@nestjs/core';
import { SwaggerModule } from '@nestjs/swagger';
import { processWide } from '#core';
import { wrapMethod } from './changed-package.js';

const extended = processWide('extended-swagger-modules', () => new WeakSet<object>());

/**
 * Swagger reads a route's OpenAPI from its handler, which all apps of a process share, and has no hook before it
 * does. So `createDocument()` is extended in place, once a process, to call `prepare` with the app's modules first.
 * `loadPluginMetadata()` is extended to call `invalidate`, since it adds properties to classes that were already read.
 */
export function beforeEachDocument(
  prepare: (modules: ModulesContainer) => void,
  invalidate: () => void,
): void {
  if (extended.has(SwaggerModule)) return;
  wrapMethod('@nestjs/swagger', SwaggerModule, 'createDocument', (createDocument) => (app, ...rest) => {
    prepare(app.get(ModulesContainer));
    return createDocument.call(SwaggerModule, app, ...rest);
  });
  wrapMethod('@nestjs/swagger', SwaggerModule, 'loadPluginMetadata', (load) => async (metadata) => {
    await load.call(SwaggerModule, metadata);
    invalidate();
  });
  extended.add(SwaggerModule);
}
