import { randomUUID } from 'node:crypto';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect as connectToNats } from '@nats-io/transport-node';
import { Logger } from '@nestjs/common';
import amqp from 'amqplib';
import { Webhook } from 'standardwebhooks';
import { newSecret, startReceiver } from '../outbox/support/webhook-receiver.js';
import { describeWith } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { outcome } from './support/client.js';
import { sql, useSample } from './support/sample.js';

describeWith('postgres', "the sample's events", (adminUrl) => {
  const sample = useSample(adminUrl);
  const drained = () =>
    eventually(async () => expect(await sql(sample.databaseUrl, 'SELECT 1 FROM guardia_outbox')).toEqual([]));

  it('go to the log when nothing else is set', async () => {
    const log = jest.spyOn(Logger.prototype, 'log');
    const { data } = await sample.ana.ledger();
    await drained();
    expect(log).toHaveBeenCalledWith(
      expect.stringMatching(`^event.guardia.ledger.created ledger/${data.entity_id}`),
    );
    log.mockRestore();
  });

  it('reach the webhook signed, one for each change, in the order of their ledger', async () => {
    const secrets = [newSecret(), newSecret()];
    // If each entry had an order of its own, the later events would pass this one.
    const receiver = await startReceiver((response) =>
      response.writeHead(receiver.calls.length === 2 ? 503 : 204).end(),
    );
    const instance = await sample.another({ WEBHOOK_URL: receiver.url, WEBHOOK_SECRETS: secrets.join() });
    const ana = sample.ana.at(instance);
    const { data: ledger, path, entries } = await ana.ledger();
    const key = { 'idempotency-key': randomUUID() };
    const deposit = await ana.post(entries, { amount: '5' }, key);
    await ana.post(entries, { amount: '5' }, key);
    expect(outcome(await ana.post(entries, { amount: '-6' }))).toBe('402 INSUFFICIENT_FUNDS amount');
    const renamed = await ana.patch(path, { name: 'Renamed' });
    expect(outcome(await ana.patch(path, { name: 'Renamed' }))).toBe('200');
    await ana.post(entries, { amount: '-5' });
    expect(outcome(await ana.delete(path))).toBe('204');
    await drained().finally(() => instance.stop().then(receiver.close));

    const events = receiver.calls.map(
      ({ body, headers }) => new Webhook(secrets[1]!).verify(body, headers) as any,
    );
    expect(events.map(({ type }) => type.replace('event.guardia.', ''))).toEqual([
      'ledger.created',
      'entry.created',
      'entry.created',
      'ledger.updated',
      'entry.created',
      'ledger.discarded',
    ]);
    const entry = deposit.body.data;
    expect([events[0].data, events[1].data, events[3].data]).toEqual([ledger, entry, renamed.body.data]);
    expect(events[2]).toEqual(events[1]);
    expect(events[1]).toMatchObject({
      source: `${entries}/${entry.entity_id}`,
      subject: `entry/${entry.entity_id}`,
      idempotencykey: key['idempotency-key'],
      data: { ledger_id: ledger.entity_id },
    });
  });

  async function writeWithBroker(BROKER_URL: string, BROKER_QUEUE: string) {
    const instance = await sample.another({ BROKER_URL, BROKER_QUEUE });
    const ana = sample.ana.at(instance);
    await ana.post((await ana.ledger()).entries, { amount: '5' });
    await drained().finally(instance.stop);
  }

  describeWith('rabbitmq', 'on RabbitMQ', (url) => {
    it.each([false, true])('wait in a queue (declared before, with other settings: %s)', async (declared) => {
      const [connection, queue] = [await amqp.connect(url), `guardia-test-${randomUUID()}`];
      const channel = await connection.createChannel();
      try {
        if (declared) await channel.assertQueue(queue, { maxLength: 100 });
        await writeWithBroker(url, queue);
        expect((await channel.checkQueue(queue)).messageCount).toBe(2);
      } finally {
        await channel.deleteQueue(queue).finally(() => connection.close());
      }
    });
  });

  describeWith('nats', 'on NATS', (url) => {
    it('wait in a stream', async () => {
      const [connection, stream] = [await connectToNats({ servers: url }), `guardia-test-${randomUUID()}`];
      const { streams } = await jetstreamManager(connection);
      try {
        await writeWithBroker(url, stream);
        expect((await streams.info(stream)).state.messages).toBe(2);
      } finally {
        await streams.delete(stream).finally(() => connection.close());
      }
    });
  });
});
