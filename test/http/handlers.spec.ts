// Handlers that are inherited, overridden, wrapped or replaced.
import { randomUUID } from 'node:crypto';
import { Controller, Get, Param, Post, Scope, UseInterceptors } from '@nestjs/common';
import { ApiOperation } from '@nestjs/swagger';
import { Idempotent, Lockable, NoEnvelope, UseGuardia, Xml } from 'nestjs-guardia';
import { of } from 'rxjs';
import { startApp, useApp, withApp } from '../support/app.js';

let runs = 0;
beforeEach(() => void (runs = 0));

const keyed = () => ({ 'Idempotency-Key': randomUUID() });

/** Wraps a method as careless decorators do, without its metadata. */
const Traced = (): MethodDecorator => (_target, _name, descriptor: PropertyDescriptor) => {
  const method = descriptor.value;
  descriptor.value = function (...args: unknown[]) {
    return method.apply(this, args);
  };
};

describe('an inherited handler', () => {
  @Controller('base')
  class Base {
    @Post(':id') @ApiOperation({ summary: 'Create' }) create(@Param('id') id: string) {
      return { id, run: ++runs };
    }
  }
  @Controller('payments')
  @Idempotent()
  class Payments extends Base {}
  @Controller('notes')
  @Xml('note')
  class Notes extends Base {}

  const api = useApp('express', { controllers: [Payments, Base, Notes] });

  it('has the OpenAPI of its own controller', () => {
    const { paths } = api.openApi();
    const operations = ['payments', 'base', 'notes'].map((path) => paths[`/${path}/{id}`].post);
    const names = operations.map(({ parameters }) => parameters.map(({ name }) => name));
    expect(names.map((each) => each.includes('Idempotency-Key'))).toEqual([true, false, false]);
    expect(names.every((each) => each.includes('id'))).toBe(true);
    expect(operations.map(({ responses }) => 409 in responses)).toEqual([true, false, false]);
    const hasXml = operations.map(({ responses }) => 'application/xml' in responses[201].content);
    expect(hasXml).toEqual([false, false, true]);
    expect(operations.map(({ summary, operationId }) => `${summary} ${operationId}`)).toEqual([
      'Create Payments_create',
      'Create Base_create',
      'Create Notes_create',
    ]);
  });

  it('runs under the decorators of its own controller', async () => {
    const headers = keyed();
    for (const path of ['payments', 'payments', 'notes', 'notes'])
      await api.http.post(`/${path}/7`).set(headers).expect(201);
    expect(runs).toBe(3);
    expect(api.logs.join()).not.toContain('overrides');
  });
});

it('keeps the parameters of a handler that a mixin copied', () => {
  class Paying {
    @Post(':id') @Idempotent() pay(@Param('id') id: number) {
      return { id, run: ++runs };
    }
  }
  @Controller()
  class Payments {}
  // As the TypeScript handbook's `applyMixins` does, `constructor` included.
  Object.defineProperties(Payments.prototype, Object.getOwnPropertyDescriptors(Paying.prototype));
  return withApp('express', { controllers: [Payments] }, async ({ http }) => {
    const headers = keyed();
    await http
      .post('/7')
      .set(headers)
      .expect(201, { data: { id: 7, run: 1 } });
    await http
      .post('/7')
      .set(headers)
      .expect(201, { data: { id: 7, run: 1 } });
  });
});

it('warns of each override that drops a decorator, and of no other', () => {
  class Base {
    @Post('a') @Idempotent() @Xml('note') dropped() {}
    @Post('b') @Idempotent() repeated() {}
    @Post('c') @Idempotent() removed() {}
    @Get('d') @NoEnvelope() report() {}
    @Get('e') @UseGuardia() adopted() {}
  }
  class Middle extends Base {}
  @Controller()
  class Payments extends Middle {
    @Post('a') override dropped() {}
    @Post('b') @Idempotent() override repeated() {}
    override removed() {}
    @Get('d') override report() {}
    @Get('e') override adopted() {}
  }
  return withApp('express', { controllers: [Payments] }, async ({ logs }) => {
    expect(
      logs.flatMap(
        (line) => /^warn: (Payments\.\w+) overrides a method that has (.*?)\. /.exec(line)?.slice(1) ?? [],
      ),
    ).toEqual([
      ...['Payments.dropped', '@Xml() and @Idempotent()'],
      ...['Payments.report', '@NoEnvelope()'],
      ...['Payments.adopted', '@UseGuardia()'],
    ]);
  });
});

describe('a handler that lost its metadata', () => {
  it('keeps a decorator that needs only its own value', () => {
    @Controller()
    class Notes {
      @Get() @Traced() @Xml('note') read() {
        return { text: 'a' };
      }
    }
    return withApp('express', { controllers: [Notes], guardia: { optIn: true } }, async ({ http }) => {
      expect((await http.get('/').accept('application/xml').expect(200)).text).toContain('<text>a</text>');
    });
  });

  it('is refused if it would write without checking the lock', () => {
    @Controller()
    class Notes {
      @Post(':id') @Traced() @Lockable('NOTES', () => undefined) write() {
        runs++;
      }
    }
    return withApp('express', { controllers: [Notes] }, async ({ http, logs }) => {
      await http.post('/1').expect(500);
      expect(logs.join()).toMatch(/Notes\.write: .*dropped the guard/);
      expect(runs).toBe(0);
    });
  });
});

describe('a handler that its constructor replaces', () => {
  function binding(method: 'pay' | 'read', scope = Scope.DEFAULT) {
    @Controller({ scope })
    class Payments {
      constructor() {
        const bound = this[method].bind(this);
        this[method] = () => bound();
      }
      @Post() @Idempotent() pay() {
        return { run: ++runs };
      }
      @Get() read() {
        return { run: runs };
      }
    }
    return { controllers: [Payments] };
  }

  it('fails at startup if it is decorated', () =>
    expect(startApp('express', binding('pay'))).rejects.toThrow(/Payments\.pay: the method was replaced/));

  it('is refused if that shows only with a request', () =>
    withApp('express', binding('pay', Scope.REQUEST), async ({ http, logs }) => {
      await http.post('/').set(keyed()).expect(500);
      expect(logs.join()).toMatch(/Payments\.: the request was refused/);
      expect(runs).toBe(0);
    }));

  it('is served if it is not decorated', () =>
    withApp('express', binding('read'), ({ http }) => http.get('/').expect(200, { data: { run: 0 } })));
});

it('refuses to run an idempotent handler that an interceptor calls by itself', () => {
  @Controller()
  class Payments {
    @Post()
    @Idempotent()
    @UseInterceptors({ intercept: (context) => of(context.getHandler()()) })
    pay() {
      return { run: ++runs };
    }
  }
  return withApp('express', { controllers: [Payments] }, async ({ http }) => {
    await http.post('/').set(keyed()).expect(500);
    expect(runs).toBe(0);
  });
});
