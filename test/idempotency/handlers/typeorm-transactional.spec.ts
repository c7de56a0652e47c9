import { HttpException } from '@nestjs/common';
import { runInTransaction as runInGuardia } from 'nestjs-guardia/typeorm';
import {
  addTransactionalDataSource,
  deleteDataSourceByName,
  initializeTransactionalContext,
  runInTransaction,
  runOnTransactionCommit,
  StorageDriver,
} from 'typeorm-transactional';
import { eventually } from '../../support/waiting.js';
import { describeBank, ignore } from '../support/bank.js';

initializeTransactionalContext({ storageDriver: StorageDriver.ASYNC_LOCAL_STORAGE });

const refuse = () => Promise.reject(new HttpException('Short.', 402));
const WARNING = expect.stringContaining('runOnTransactionCommit() fires before the real commit');

describeBank('typeorm-transactional under the shared transaction', (bank) => {
  function use() {
    addTransactionalDataSource(bank.db);
    bank.later(() => deleteDataSourceByName('default'));
  }

  it('gets a warning at startup, only if it is used', async () => {
    expect((await bank.serve(ignore)).logs).not.toContainEqual(WARNING);
    use();
    expect((await bank.serve(ignore)).logs).toContainEqual(WARNING);
  });

  it('calls its commit hook for a payout that rolls back, where an event is right', async () => {
    use();
    const [publish, hook] = [await bank.publisher(), jest.fn()];
    const payOut = (tag: string) =>
      runInTransaction(async () => {
        await runInGuardia(bank.db, () => bank.rows.save({ tag }));
        runOnTransactionCommit(() => hook(tag));
        publish(tag);
      });
    await bank.run(() => payOut('gone').then(refuse));
    await bank.run(() => payOut('paid'));
    await eventually(() => expect(hook.mock.calls).toEqual([['gone'], ['paid']]));
    expect([await bank.tags(), await bank.events()]).toEqual([['paid'], ['paid']]);
  });
});
