import { setTimeout as sleep } from 'node:timers/promises';
import { ClsPluginTransactional, Propagation, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { HttpException, Module } from '@nestjs/common';
import { ClsModule } from 'nestjs-cls';
import { eventually } from '../../support/waiting.js';
import { describeBank, ignore, Row } from '../support/bank.js';

const refuse = () => Promise.reject(new HttpException('Short.', 402));

describeBank('@nestjs-cls/transactional under the shared transaction', (bank) => {
  const host = (name?: string) => TransactionHost.getInstance<TransactionalAdapterTypeOrm>(name);
  const write = (tag: string) => host().tx.insert(Row, { tag });
  const writeWith = (propagation: Propagation, tag: string) =>
    host().withTransaction(propagation, () => write(tag));

  /** The handler is a `@Transactional()` method. */
  async function run(work: () => Promise<unknown>, inTransaction = true) {
    const providers = [
      { provide: 'main', useValue: bank.db },
      { provide: 'second', useValue: bank.outside },
    ];
    @Module({ providers, exports: providers })
    class Databases {}
    const plugin = (dataSourceToken: string, connectionName?: string) =>
      new ClsPluginTransactional({
        connectionName,
        imports: [Databases],
        adapter: new TransactionalAdapterTypeOrm({ dataSourceToken }),
      });
    const imports = [ClsModule.forRoot({ plugins: [plugin('main'), plugin('second', 'second')] })];
    const { status, tags } = await bank.run(() => (inTransaction ? host().withTransaction(work) : work()), {
      imports,
    });
    return [status, tags];
  }

  it.each([Propagation.RequiresNew, Propagation.NotSupported])(
    'commits %s by itself',
    async (propagation) => {
      const handler = () => write('payment').then(() => writeWith(propagation, 'attempt').then(refuse));
      expect(await run(handler)).toEqual([402, ['attempt']]);
    },
  );

  it('lets RequiresNew fail without harm to the handler', async () => {
    const failing = () => host().withTransaction(Propagation.RequiresNew, () => write('gone').then(refuse));
    expect(await run(() => write('payment').then(() => failing().catch(ignore)))).toEqual([201, ['payment']]);
  });

  it.each([Propagation.Required, Propagation.Nested, Propagation.Supports])(
    'makes %s join',
    async (propagation) => {
      for (const inTransaction of [true, false]) {
        expect(await run(() => writeWith(propagation, 'gone').then(refuse), inTransaction)).toEqual([
          402,
          [],
        ]);
      }
    },
  );

  it('calls a commit hook only after the real commit', async () => {
    const seen: string[][] = [];
    const withHook = async () => {
      await write('payment');
      host().tx.queryRunner!.data.hook = async () => seen.push(await bank.tags());
    };
    bank.db.subscribers.push({ afterTransactionCommit: ({ queryRunner }) => queryRunner.data.hook?.() });
    await run(() => host().withTransaction(withHook).then(refuse), false);
    await run(withHook);
    expect(seen).toEqual([['payment']]);
  });

  it('keeps late work, also through the manager of the finished transaction', async () => {
    await run(async () => {
      const { tx } = host();
      void sleep(100).then(() => Promise.all([write('late'), tx.insert(Row, { tag: 'later' })]));
    });
    await eventually(async () => expect(await bank.tags()).toEqual(['late', 'later']));
  });

  it('lets a second data source commit by itself', async () => {
    const second = () =>
      host('second').withTransaction(() => host('second').tx.insert(Row, { tag: 'second' }));
    expect(await run(() => write('gone').then(second).then(refuse))).toEqual([402, ['second']]);
  });
});
