import { SecretBox } from './secret-box.js';

const SECRET = 'a secret that is long enough for the box';
const newBox = () => new SecretBox([SECRET], 'test', 'secrets');
const nonceOf = (sealed: Buffer) => sealed.subarray(5, 17).toString('hex');

describe('SecretBox', () => {
  // Under AES-GCM, two messages with one key and one nonce give away their difference, and let others forge a third.
  it('never uses a nonce twice, over several draws and in several instances', () => {
    const sealed = [newBox(), newBox()].flatMap((box) =>
      Array.from({ length: 1000 }, () => box.seal('same')),
    );
    expect(new Set(sealed.map(nonceOf)).size).toBe(2000);
    expect(new Set(sealed.map((each) => newBox().open(each)))).toEqual(new Set(['same']));
  });
});
