import { MetadataScanner, type ModulesContainer } from '@nestjs/core';
import { processWide } from '#core';
import type { HttpApp } from '../app/http-app.js';
import { controllersOf } from '../internals/nest-metadata.js';
import { beforeEachDocument } from '../internals/swagger-documents.js';
import { restoreDeclared } from '../internals/swagger-metadata.js';
import { describeRoute } from '../openapi/describe-route.js';
import { handlerOf } from './read-route.js';

const state = processWide('openapi', () => ({
  apps: new WeakMap<ModulesContainer, () => void>(),
  /** Names the app whose OpenAPI is on the handlers now. */
  writtenBy: undefined as symbol | undefined,
}));

function erase(modules: ModulesContainer): void {
  state.writtenBy = undefined;
  for (const { type } of controllersOf(modules)) {
    const methodNames = new MetadataScanner().getAllMethodNames(type.prototype as object);
    for (const methodName of methodNames) restoreDeclared(handlerOf(type, methodName));
  }
}

function prepareDocument(modules: ModulesContainer): void {
  const prepare = state.apps.get(modules);
  if (prepare) prepare();
  else erase(modules);
}

/** Keeps an app's OpenAPI on its handlers, although other apps of the process write theirs on the same ones. */
export class AppOpenApi {
  private readonly id = Symbol('app');

  /** `updatePlans` is called before each document, since `main.ts` may make one before the app has started. */
  constructor(
    private readonly app: HttpApp,
    private readonly modules: ModulesContainer,
    updatePlans: () => void,
  ) {
    this.write();
    beforeEachDocument(prepareDocument, () => (state.writtenBy = undefined));
    state.apps.set(modules, () => {
      updatePlans();
      if (state.writtenBy !== this.id) this.write();
    });
  }

  write(): void {
    const { languages, debug, routes } = this.app;
    erase(this.modules);
    for (const { plan } of routes.entries) {
      if (plan) describeRoute(plan, { languages: languages.tags, restrictedDebug: debug.restricted });
    }
    state.writtenBy = this.id;
  }
}
