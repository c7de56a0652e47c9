import { execFileSync } from 'node:child_process';
import { Controller, Get, Inject, Injectable, Lock, Res, Scope } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { Lockable } from 'nestjs-guardia';
import { startApp, useApp, withEnv } from '../support/app.js';
import { callerOf, NoteLock, Notes, notesApp } from './notes.js';

function controllerWith(...decorators: MethodDecorator[]) {
  @Controller('notes')
  class OwnController {
    handle() {}
  }
  const descriptor = Object.getOwnPropertyDescriptor(OwnController.prototype, 'handle')!;
  for (const decorate of decorators) decorate(OwnController.prototype, 'handle', descriptor);
  return OwnController;
}

describe('@Lockable() at start-up', () => {
  const start = (...decorators: MethodDecorator[]) =>
    startApp('express', notesApp({}, [controllerWith(...decorators)]));

  it('is refused on a read', async () => {
    await expect(start(Get(':id'), NoteLock())).rejects.toThrow(/OwnController\.handle.*never blocks a read/);
  });

  it('is refused on a LOCK that writes its own response', async () => {
    const withRes: MethodDecorator = (target, name) => Res()(target, name, 0);
    await expect(start(Lock(':id'), NoteLock(), withRes)).rejects.toThrow(
      /OwnController\.handle.*passthrough/,
    );
  });

  it('is refused with a provider that the module lacks', async () => {
    await expect(
      start(
        Lock(':id'),
        Lockable('MISSING', () => null),
      ),
    ).rejects.toThrow(/resolve.*MISSING/s);
  });

  it('is refused on the memory store in production', async () => {
    const started = withEnv({ NODE_ENV: 'production' }, () => start(Lock(':id'), NoteLock()));
    await expect(started).rejects.toThrow(/OwnController\.handle: @Lockable\(\) is on the memory store/);
  });

  it('is refused with a lifetime of zero', async () => {
    await expect(startApp('express', notesApp({ locks: { ttlSeconds: 0 } }))).rejects.toThrow(
      'locks.ttlSeconds',
    );
  });
});

describe('the function of @Lockable()', () => {
  @Injectable({ scope: Scope.REQUEST })
  class PerRequest {
    constructor(@Inject(REQUEST) readonly request: any) {}
  }
  const byUrl = Lockable(PerRequest, ({ request }) => ({ entity_type: 'URL', entity_id: request.url }));
  const noEntity = Lockable(Notes, () => ({ id: 1 }) as any);
  const app = useApp('express', {
    ...notesApp({}, [controllerWith(Lock('scoped/:id'), byUrl), controllerWith(Lock('wrong'), noEntity)]),
    providers: [Notes, PerRequest],
  });

  it('may use a request-scoped provider', async () => {
    for (const id of [1, 2]) {
      const { body } = await callerOf(app, 'acme/holder').lock(`scoped/${id}`);
      expect(body.data).toMatchObject({ entity_id: `/notes/scoped/${id}`, count: 1 });
    }
  });

  it('fails the request if it gives no entity_id, and the log says why', async () => {
    await callerOf(app, 'acme/holder').lock('wrong').expect(500);
    expect(app.logs.join()).toContain('must return { entity_type, entity_id }');
  });
});

describe('locks in OpenAPI', () => {
  const app = useApp('express', notesApp());
  const dataOf = (operation: any) =>
    operation.responses[200].content['application/json'].schema.properties.data;

  it('leaves the document valid', () => {
    // In a process of its own, since Jest cannot load the validator's ES modules.
    const script = `require('@apidevtools/swagger-parser').validate(JSON.parse(fs.readFileSync(0))).then(() => console.log('valid'))`;
    const input = JSON.stringify(app.openApi());
    expect(execFileSync(process.execPath, ['-e', script], { input, encoding: 'utf8' })).toBe('valid\n');
  });

  it('describes LOCK and UNLOCK as extensions of their path', () => {
    const { paths, components } = app.openApi();
    const item = paths['/notes/{id}'];
    expect(Object.keys(item).sort()).toEqual(['delete', 'get', 'patch', 'x-lock', 'x-unlock']);
    expect(item['x-lock'].summary).toBe('Lock a note');
    expect(dataOf(item['x-lock'])).toEqual({ $ref: '#/components/schemas/LockState' });
    expect(Object.keys(components.schemas.LockState.properties)).toEqual([
      'entity_id',
      'entity_type',
      'count',
      'expires_at',
    ]);
    expect(JSON.stringify(item['x-unlock'].responses[409])).toContain('ENTITY_NOT_LOCKED');
    expect(dataOf(paths['/notes/{id}/editor']['x-lock'])).toEqual({ $ref: '#/components/schemas/Note' });
  });

  it('lists the 423 on the routes under the lock, and on no other', () => {
    const item = app.openApi().paths['/notes/{id}'];
    expect(Object.keys(item).filter((method) => !item[method].responses[423])).toEqual(['get']);
    expect(item.patch.responses[423].headers).toHaveProperty('Retry-After');
  });
});
