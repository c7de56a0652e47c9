import { chromium, type Browser } from 'playwright-core';

const executablePath = process.env.TEST_CHROMIUM_PATH;
const LAUNCH_MS = 240_000;
const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
];

/** A suite that needs Chromium. Without it the suite is skipped, and says so. */
export function describeInChromium(title: string, suite: (browser: () => Browser) => void) {
  describe(`${title} in Chromium`, () => {
    if (!executablePath) return it.skip('runs when TEST_CHROMIUM_PATH is set', () => undefined);
    let browser: Browser;
    beforeAll(async () => void (browser = await chromium.launch({ executablePath, args: QUIET })), LAUNCH_MS);
    afterAll(() => browser?.close());
    suite(() => browser);
  });
}
