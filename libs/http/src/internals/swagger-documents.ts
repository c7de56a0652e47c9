import { ModulesContainer } from '@nestjs/core';
import { SwaggerModule } from '@nestjs/swagger';
import { processWide } from '#core';
import { wrapMethod } from './changed-package.js';

const writers = processWide('swagger-writers', () => new WeakMap<ModulesContainer, () => void>());
const extended = processWide('extended-swagger-modules', () => new WeakSet<object>());

/**
 * Swagger reads a route's OpenAPI from its handler, which all apps of a process share, and has no hook before it
 * does. So `createDocument()` first lets the given app write its own.
 */
export function beforeEachDocument(modules: ModulesContainer, write: () => void): void {
  writers.set(modules, write);
  if (extended.has(SwaggerModule)) return;
  wrapMethod('@nestjs/swagger', SwaggerModule, 'createDocument', (createDocument) => (app, ...rest) => {
    writers.get(app.get(ModulesContainer))?.();
    return createDocument.call(SwaggerModule, app, ...rest);
  });
  extended.add(SwaggerModule);
}
