import { randomUUID } from 'node:crypto';
import {
  Body,
  Catch,
  Controller,
  Post,
  UnprocessableEntityException,
  UseFilters,
  type ArgumentsHost,
} from '@nestjs/common';
import { Idempotent, MemoryStore, NoEnvelope } from 'nestjs-guardia';
import { useApp } from '../support/app.js';

describe("an @Idempotent() route that keeps the app's old format", () => {
  const taken = { errors: { email: 'taken' } };
  let created = 0;

  @Catch(UnprocessableEntityException)
  class OldFormatFilter {
    catch(error: UnprocessableEntityException, host: ArgumentsHost) {
      host.switchToHttp().getResponse().status(422).json(error.getResponse());
    }
  }

  @Controller()
  @UseFilters(OldFormatFilter)
  class UsersController {
    @Post()
    @Idempotent({ required: false, storedStatuses: [] })
    @NoEnvelope()
    create(@Body('email') email: string) {
      if (email === 'taken') throw new UnprocessableEntityException(taken);
      return { id: ++created };
    }
  }

  const api = useApp('express', {
    controllers: [UsersController],
    guardia: { optIn: true, store: new MemoryStore() },
  });

  async function sendTwice(email: string) {
    const key = randomUUID();
    const send = async () => (await api.http.post('/').set('Idempotency-Key', key).send({ email })).body;
    return [await send(), await send()];
  }

  it('replays a success with no envelope', async () => {
    expect(await sendTwice('new')).toEqual([{ id: 1 }, { id: 1 }]);
  });

  it('sends an error in that format on a retry too', async () => {
    expect(await sendTwice('taken')).toEqual([taken, taken]);
  });
});
