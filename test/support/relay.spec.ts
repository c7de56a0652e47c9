import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { startRelay, type Relay } from './relay.js';
import { eventually } from './waiting.js';

describe("the tests' relay", () => {
  let heard: string;
  let relay: Relay;
  const echo = createServer((socket) => socket.on('data', (bytes) => (heard += bytes)).pipe(socket));

  function open() {
    const socket = connect(Number(new URL(relay.url).port), '127.0.0.1');
    const client = { socket, answers: '' };
    socket.on('data', (bytes) => (client.answers += bytes)).on('error', () => undefined);
    return client;
  }

  beforeAll(() => once(echo.listen(0, '127.0.0.1'), 'listening'));
  beforeEach(async () => {
    heard = '';
    relay = await startRelay(`tcp://127.0.0.1:${(echo.address() as AddressInfo).port}`);
  });
  afterEach(() => relay.close());
  afterAll(() => once(echo.close(), 'close'));

  it('delays answers, and keeps their order when the delay ends', async () => {
    const [client, startedAtMs] = [open(), performance.now()];
    relay.delayAnswers(200);
    const answered = new Promise<void>((resolve) => relay.changeAnswers((bytes) => (resolve(), bytes)));
    client.socket.write('a');
    await answered;
    relay.delayAnswers(0);
    client.socket.write('b');
    await eventually(() => expect(client.answers).toBe('ab'));
    expect(performance.now() - startedAtMs).toBeGreaterThan(190);
  });

  it('holds what a new connection sends in a pause, and passes it on afterwards', async () => {
    relay.pause();
    const client = open();
    client.socket.write('a');
    await expect(eventually(() => heard !== '', 100)).rejects.toThrow('Gave up waiting');
    relay.resume();
    await eventually(() => expect(client.answers).toBe('a'));
  });
});
