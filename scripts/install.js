// Installs the locked dependencies, unless they are all there.
import { ensureInstalled } from './support/install.js';
import { main } from './support/project.js';

await main(ensureInstalled);
