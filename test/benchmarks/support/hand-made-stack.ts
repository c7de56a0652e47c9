import type { ModuleMetadata, NestInterceptor } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { ClsModule, ClsServiceManager } from 'nestjs-cls';
import { map } from 'rxjs';
import { v7 } from 'uuid';

/** A body that has its envelope already. */
export class Paged {
  constructor(
    readonly data: readonly unknown[],
    readonly pagination: object,
  ) {}
}

const envelope: NestInterceptor = {
  intercept(context, next) {
    const http = context.switchToHttp();
    const response = http.getResponse();
    response.header('X-Grd-Trace-Id', ClsServiceManager.getClsService().getId());
    response.header('X-Grd-Correlation-Id', http.getRequest().headers['x-grd-correlation-id'] ?? v7());
    response.header('Cache-Control', 'no-store');
    response.header('Content-Type', 'application/vnd.guardia.v1+json');
    return next.handle().pipe(map((data) => (data instanceof Paged ? data : { data })));
  },
};

/** What teams usually write for the standard's envelope and headers. */
export const handMadeStack = (): ModuleMetadata => ({
  imports: [ClsModule.forRoot({ middleware: { mount: true, generateId: true, idGenerator: () => v7() } })],
  providers: [{ provide: APP_INTERCEPTOR, useValue: envelope }],
});
