import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { Body, Controller, ForbiddenException, Get, Post, Query, type Type } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { IsInt } from 'class-validator';
import { Enveloped, Filterable, Idempotent, ListParams, Paginated, type ListQuery } from 'nestjs-guardia';
import { entries, Entry, SECRET, STATUSES } from '../../lists/support/entries.js';
import { MemorySource } from '../../lists/support/memory-source.js';
import type { AppSetup } from '../../support/app.js';

export const CONVENTIONS = ['guardia', 'aip', 'offset', 'prefixed'] as const;
export const SIZE_PARAMETER = {
  guardia: 'page_size',
  aip: 'page_size',
  offset: 'limit',
  prefixed: '_page_len',
};

class Payment {
  @ApiProperty() @IsInt() amount: number;
}

/** A service for the client to call, whose data and failures a test can set. */
export class Service {
  readonly source = new MemorySource(entries(7));
  payments: number[] = [];
  /** The number of the list request that is refused, from 1. */
  refusedRequest = 0;
  /** How many of the next responses to a POST are lost after the handler has run. */
  responsesToLose = 0;

  reset() {
    Object.assign(this, { payments: [], refusedRequest: 0, responsesToLose: 0 });
    this.source.rows = entries(7);
    this.source.queries.length = 0;
  }

  get setup(): AppSetup {
    const lists = CONVENTIONS.map((convention) => listController(this, convention));
    return {
      controllers: [...lists, paymentsController(this)],
      guardia: { lists: { tokenSecrets: [SECRET] } },
      configure: (app) => {
        app.enableCors();
        app.getHttpServer().prependListener('request', (request, response) => {
          if (request.method !== 'POST' || this.responsesToLose-- <= 0) return;
          // With the headers sent, a browser does not repeat the request by itself.
          response.end = () => response.write('{"da', () => request.socket.destroy());
        });
      },
    };
  }
}

function listController(service: Service, convention: (typeof CONVENTIONS)[number]): Type {
  @Controller(convention)
  class ListController {
    @Get()
    @Paginated(Entry, { convention })
    @Filterable({ status: STATUSES })
    list(@ListParams() query: ListQuery) {
      const page = service.source.page(query);
      if (service.source.queries.length === service.refusedRequest) throw new ForbiddenException('No more.');
      return page;
    }
  }
  return Object.defineProperty(ListController, 'name', { value: convention });
}

function paymentsController(service: Service): Type {
  @Controller('payments')
  class PaymentsController {
    @Post()
    @Idempotent()
    @Enveloped(Payment)
    async pay(@Body() payment: Payment, @Query() query: Record<string, string>) {
      service.payments.push(payment.amount);
      await setTimeout(Number(query.takes_ms ?? 0));
      return payment;
    }
  }
  return PaymentsController;
}

/** Runs `work` with a plain server on a port, and so an origin, of its own. */
export async function withServer<T>(listener: RequestListener, work: (url: string) => Promise<T>) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    return await work(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  } finally {
    server.close().closeAllConnections();
  }
}
