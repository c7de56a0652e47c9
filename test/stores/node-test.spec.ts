import { spawnSync } from 'node:child_process';

/** Runs the contract of the built package under `node:test`, on the store that an expression makes. */
function underNodeTest(store: string) {
  const program = `
    import { describe, it } from 'node:test';
    import { MemoryStore } from 'nestjs-guardia';
    import { testStoreContract } from 'nestjs-guardia/testing';
    describe('a store', { concurrency: true }, () => testStoreContract(it, () => ${store}));`;
  const flags = ['--test-reporter=tap', '--input-type=module'];
  return spawnSync(process.execPath, flags, { input: program, encoding: 'utf8' });
}

describe('testStoreContract under node:test', () => {
  it('passes a sound store', () => {
    const { status, stdout } = underNodeTest('new MemoryStore()');
    expect(stdout).toMatch(/^# pass [1-9]\d\n# fail 0$/m);
    expect(status).toBe(0);
  });

  it('fails a broken one', () => {
    const { status, stdout } = underNodeTest(
      'Object.assign(new MemoryStore(), { remove: async () => true })',
    );
    expect(stdout).toMatch(/not ok \d+ - fences a writer/);
    expect(status).toBe(1);
  });
});
