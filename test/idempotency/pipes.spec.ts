import { Body, Controller, HttpException, ParseIntPipe, Post } from '@nestjs/common';
import { Idempotent } from 'nestjs-guardia';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectReplay, underOneKey } from './support/requests.js';

@Controller()
@Idempotent()
class PaymentsController {
  @Post('pay')
  pay(@Body('amount', new ParseIntPipe({ errorHttpStatusCode: 422 })) amount: number) {
    if (amount > 100) throw new HttpException('Over the limit.', 422);
  }
}

describe.each(ADAPTERS)('a 422 on %s', (adapter) => {
  const app = useApp(adapter, { controllers: [PaymentsController] });

  it('frees the key if a pipe threw it', async () => {
    const send = underOneKey(app, '/pay');
    expect([(await send({ amount: 'x' })).status, (await send({ amount: 1 })).status]).toEqual([422, 201]);
  });

  it('is stored if the handler threw it, even before its first await', async () => {
    const send = underOneKey(app, '/pay');
    const first = await send({ amount: 101 });
    expectReplay(await send({ amount: 101 }), first);
  });
});
