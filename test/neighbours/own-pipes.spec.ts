import {
  BadRequestException,
  Body,
  Controller,
  DefaultValuePipe,
  Get,
  Param,
  ParseIntPipe,
  Post,
  Query,
  StandardSchemaValidationPipe,
  UnprocessableEntityException,
  ValidationPipe,
} from '@nestjs/common';
import { APP_PIPE } from '@nestjs/core';
import { Transform } from 'class-transformer';
import { IsInt, IsOptional, IsString } from 'class-validator';
import { ListParams, ListQuery, Paginated } from 'nestjs-guardia';
import { entries, Entry } from '../lists/support/entries.js';
import { MemorySource } from '../lists/support/memory-source.js';
import { ADAPTERS, useApp, withApp, type AppSetup } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { ids, links, PaymentRoutes, underOneKey, withSecret } from './support/payments.js';

class PriceDto {
  @Transform(({ value }) => value * 100) @IsInt() cents!: number;
}

class SearchDto {
  @IsOptional() @IsString() status?: string;
}

const evenOnly = {
  transform(value: string) {
    if (Number(value) % 2 === 0) return Number(value);
    throw new BadRequestException('Send an even number.');
  },
};

/** A Standard Schema, as Zod and Valibot make them. */
const schema = {
  '~standard': {
    version: 1 as const,
    vendor: 'test',
    validate: (value: any) =>
      value.lines[0].amount > 0
        ? { value }
        : { issues: [{ message: 'Too small', path: ['lines', 0, 'amount'] }] },
  },
};

@Controller('payments')
class PaymentsController extends PaymentRoutes {
  @Post('price')
  price(@Body() body: PriceDto) {
    return body;
  }

  @Post('schema')
  bySchema(@Body({ schema }) body: object) {
    return body;
  }

  @Get('search')
  @Paginated(Entry, { defaultPageSize: 1 })
  search(@ListParams() query: ListQuery, @Query() { status }: SearchDto) {
    return new MemorySource(entries(5).filter((entry) => entry.status === status)).page(query);
  }

  @Get('numbers/:even')
  numbers(
    @Param('even', evenOnly) even: number,
    @Query('n', new DefaultValuePipe(7), ParseIntPipe) n: number,
  ) {
    return { even, n };
  }
}

const setup = { controllers: [PaymentsController], guardia: withSecret };
const strict = { transform: true, whitelist: true, forbidNonWhitelisted: true };
const invalid = (response: any) =>
  expectError(response, 'ERR400_INVALID_PARAMETER', 'INVALID_PARAMETER_FORMAT');

describe.each(ADAPTERS)("the app's own pipes on %s", (adapter) => {
  describe.each<[string, AppSetup]>([
    ['useGlobalPipes()', { configure: (nest) => nest.useGlobalPipes(new ValidationPipe(strict)) }],
    ['APP_PIPE', { providers: [{ provide: APP_PIPE, useValue: new ValidationPipe(strict) }] }],
  ])('a ValidationPipe through %s', (_how, piped) => {
    const app = useApp(adapter, { ...setup, ...piped });

    it('transforms once', async () => {
      await app.http
        .post('/payments/price')
        .send({ cents: 2 })
        .expect(201, { data: { cents: 200 } });
    });

    it('refuses in the standard form with the fields, and leaves the key free', async () => {
      const send = underOneKey(app, '/payments');
      const refused = await send({ amount: 0, extra: 1 });
      invalid(refused);
      expect(refused.body.errors.map(({ field }: any) => field).sort()).toEqual(['amount', 'extra']);
      expect((await send({ amount: 5 })).status).toBe(201);
    });

    it("does not take a list's parameters for unknown properties", async () => {
      const first = await app.http.get('/payments/search?status=SETTLED&page_size=1');
      expect([ids(first), ids(await app.http.get(links(first).next!))]).toEqual([[1], [4]]);
    });
  });

  it("keeps a ValidationPipe's leniency and its exceptionFactory", () => {
    const pipe = new ValidationPipe({ exceptionFactory: () => new UnprocessableEntityException('No.') });
    return withApp(adapter, { ...setup, configure: (nest) => nest.useGlobalPipes(pipe) }, async (app) => {
      expect((await underOneKey(app, '/payments')({ amount: 5, extra: 1 })).status).toBe(201);
      const refused = await underOneKey(app, '/payments')({ amount: 0 });
      expect(expectError(refused, 'ERR422_BUSINESS_ERROR', 'BUSINESS_ERROR').message).toBe('No.');
    });
  });

  it('pages under a ValidationPipe that checks custom decorators', () => {
    const pipe = new ValidationPipe({ ...strict, validateCustomDecorators: true });
    return withApp(
      adapter,
      { ...setup, configure: (nest) => nest.useGlobalPipes(pipe) },
      async ({ http }) => {
        expect(ids(await http.get(links(await http.get('/payments')).next!))).toEqual([3, 4]);
      },
    );
  });

  it('names the field that a Standard Schema refuses', () => {
    const configure = (nest: any) => nest.useGlobalPipes(new StandardSchemaValidationPipe());
    return withApp(adapter, { ...setup, configure }, async ({ http }) => {
      const send = (amount: number) => http.post('/payments/schema').send({ lines: [{ amount }] });
      await send(1).expect(201, { data: { lines: [{ amount: 1 }] } });
      expect(invalid(await send(0)).field).toBe('lines.0.amount');
    });
  });

  it("lets a parameter's pipes convert and refuse it", () =>
    withApp(adapter, setup, async ({ http }) => {
      await http.get('/payments/numbers/2').expect(200, { data: { even: 2, n: 7 } });
      expect(invalid(await http.get('/payments/numbers/3')).message).toBe('Send an even number.');
      expect(invalid(await http.get('/payments/numbers/2?n=x')).field).toBe('n');
    }));
});
