// An interceptor that queues requests continues each one from a timer, or from another request's call tree.
import { Body, Controller, Get, Post, Scope, UseInterceptors, type NestInterceptor } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { Min } from 'class-validator';
import { requestContext, UseGuardia } from 'nestjs-guardia';
import { Observable } from 'rxjs';
import { ADAPTERS, useApp, type AppSetup } from '../support/app.js';

const waiting: (() => void)[] = [];
let onQueued: () => void;
const release = () => waiting.splice(0).forEach((proceed) => proceed());

class Queue implements NestInterceptor {
  intercept(context, next) {
    if (context.getClass() === ReleaseController) return next.handle();
    return new Observable((subscriber) => {
      waiting.push(() => next.handle().subscribe(subscriber));
      onQueued();
    });
  }
}

class PaymentDto {
  @Min(1) amount: number;
}

@Controller('release')
class ReleaseController {
  @Get('old') old() {
    release();
  }
  @Get('adopted') @UseGuardia() adopted() {
    release();
  }
}

/** Each app gets a class of its own, since the innermost interceptor stays in a class's metadata. */
function setup(onRoutes: (typeof Queue)[], rest: AppSetup = {}): AppSetup {
  @Controller()
  @UseInterceptors(...onRoutes)
  class PaymentsController {
    @Post('adopted') @UseGuardia() adopted(@Body() _body: PaymentDto) {
      return { traceId: requestContext()?.traceId };
    }
    @Post('old') old(@Body() body: PaymentDto) {
      return body;
    }
  }
  return { controllers: [PaymentsController, ReleaseController], guardia: { optIn: true }, ...rest };
}

const SETUPS: [string, () => AppSetup][] = [
  ['on the controller', () => setup([Queue])],
  ['that is global', () => setup([], { configure: (app) => app.useGlobalInterceptors(new Queue()) })],
  [
    'that is global and request-scoped',
    () => setup([], { providers: [{ provide: APP_INTERCEPTOR, useClass: Queue, scope: Scope.REQUEST }] }),
  ],
];

describe.each(ADAPTERS)('on %s', (adapter) => {
  describe.each(SETUPS)('behind a queue %s', (_name, appSetup) => {
    const api = useApp(adapter, appSetup);

    async function pay(path: string, amount: number, proceed: () => unknown) {
      const queued = new Promise<void>((resolve) => (onQueued = resolve));
      const [response] = await Promise.all([api.http.post(path).send({ amount }), queued.then(proceed)]);
      return response;
    }

    it.each([
      ['no request', release],
      ['another request', () => api.http.get('/release/old')],
    ])('a request that %s continues is validated and has its own context', async (_by, proceed) => {
      expect((await pay('/adopted', -5, proceed)).body.errors).toMatchObject([{ field: 'amount' }]);
      const { body, headers } = await pay('/adopted', 5, proceed);
      expect(body.data).toEqual({ traceId: headers['x-grd-trace-id'] });
    });

    it('a route that has not opted in is left alone', async () => {
      expect((await pay('/old', -5, () => api.http.get('/release/adopted'))).body).toEqual({ amount: -5 });
    });
  });
});
