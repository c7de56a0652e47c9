import { randomUUID } from 'node:crypto';
import {
  BadRequestException,
  Body,
  Controller,
  Get,
  Param,
  Post,
  UnprocessableEntityException,
  ValidationPipe,
} from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { Type } from 'class-transformer';
import { IsInt, IsNumber, IsOptional, ValidateNested } from 'class-validator';
import { Idempotent } from 'nestjs-guardia';
import { expectReplay, underOneKey } from '../idempotency/support/requests.js';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';

class Line {
  @IsInt() amount: number;
}

class OrderDto {
  @IsOptional() @IsNumber() weight?: number;
  @IsOptional() @ValidateNested() @Type(() => Line) line?: Line;
  @IsOptional() @ValidateNested({ each: true }) @Type(() => Line) lines?: Line[];
}

const passingErrorsOn = new ValidationPipe({ exceptionFactory: (errors) => new BadRequestException(errors) });

@Controller()
class OrdersController {
  @Post('orders') order(@Body() _body: OrderDto) {}
  @Get('orders/:id') one(@Param('id') _id: number) {}
  @Post('factory') factory(@Body(passingErrorsOn) _body: OrderDto) {}
  @Post('once')
  @Idempotent()
  once(@Body(new ValidationPipe({ errorHttpStatusCode: 422 })) { amount }: Line) {
    if (amount < 0) throw new UnprocessableEntityException(['No refunds.']);
    return { id: randomUUID() };
  }
}

describe.each(ADAPTERS)('on %s', (adapter) => {
  const api = useApp(adapter, { controllers: [OrdersController] });
  const order = (json: string) => api.http.post('/orders').type('json').send(json);
  const faultOf = (response) => expectError(response, 'ERR400_INVALID_PARAMETER', 'INVALID_PARAMETER_FORMAT');

  it.each([
    ['{"line":{"amount":9007199254740993}}', 'line.amount', /exactly/],
    ['{"lines":[{"amount":1},{"amount":-9007199254740993}]}', 'lines.1.amount', /exactly/],
    ['{"weight":1e999}', 'weight', /exactly/],
    ['{"line":[]}', 'line', /must be an object/],
  ])('refuses %s', async (json, field, message) => {
    expect(faultOf(await order(json))).toMatchObject({ field, message: expect.stringMatching(message) });
  });

  it('takes the largest exact integer, and a large number that need not be whole', () =>
    order('{"weight":1e300,"line":{"amount":9007199254740991},"lines":[]}').expect(201));

  it('names the limit of a number in a path', async () => {
    expect(faultOf(await api.http.get('/orders/9007199254740993')).message).toContain('9007199254740991');
  });

  it('reports a malformed path once', async () => {
    const { body } = await api.http.get('/orders/%ff').expect(400);
    expect(body.errors.map(({ reason }) => reason)).toEqual(['MALFORMED_URL']);
  });

  it("names the fields of class-validator's errors that the app's pipe passes on", async () => {
    const response = await api.http.post('/factory').send({ line: { amount: 'x' } });
    expect(faultOf(response)).toMatchObject({
      field: 'line.amount',
      message: 'line.amount must be a whole number.',
    });
  });

  it("frees the key after a pipe's 422, and stores the handler's", async () => {
    const send = underOneKey(api, '/once');
    expect((await send({ amount: 'x' })).status).toBe(422);
    const refused = await send({ amount: -1 });
    expect([refused.status, refused.body.errors[0].message]).toEqual([422, 'No refunds.']);
    expectReplay(await send({ amount: -1 }), refused);
  });

  it("replays whatever the spelling of the query's UUID", async () => {
    const [send, id] = [underOneKey(api, '/once'), randomUUID()];
    const first = await send({ amount: 1 }, {}, `/once?to=${id}`);
    expectReplay(await send({ amount: 1 }, {}, `/once?to=${id.toUpperCase()}`), first);
  });
});

it("needs no GuardiaModule in a controller's unit test", async () => {
  const module = await Test.createTestingModule({ controllers: [OrdersController] }).compile();
  expect(module.get(OrdersController).once({ amount: 1 })).toHaveProperty('id');
});
