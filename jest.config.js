import { availableParallelism } from 'node:os';

// Jest runs as CommonJS, where Fastify's `inject` and @nestjs/throttler load; ESM-only packages are transformed.
const esmOnlyPackages = ['@nestjs', 'path-to-regexp', 'cookie', 'content-disposition'];

const swc = {
  jsc: {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: false },
    keepClassNames: true,
  },
  module: { type: 'commonjs' },
};

// TEST_TYPEORM=0.3 runs the suites on the oldest TypeORM that the package supports.
const oldestTypeOrm = process.env.TEST_TYPEORM === '0.3' && { '^typeorm(/.*)?$': 'typeorm-0.3$1' };

export default {
  testRegex: '/(libs|apps|test)/.*\\.spec\\.ts$',
  modulePathIgnorePatterns: ['<rootDir>/dist'],
  testEnvironment: '<rootDir>/test/support/jest/environment.cjs',
  testSequencer: '<rootDir>/test/support/jest/sequencer.cjs',
  testTimeout: 60_000,
  setupFiles: ['reflect-metadata'],
  // Suites spend half of their time waiting. They share each database server, and more than four could use up its connections.
  maxWorkers: Math.min(4, 2 * availableParallelism()),
  workerIdleMemoryLimit: '800MB',
  transform: { '\\.(ts|m?js)$': ['@swc/jest', swc] },
  transformIgnorePatterns: [`/node_modules/(?!(.*/node_modules/)?(${esmOnlyPackages.join('|')})/)`],
  moduleNameMapper: {
    ...oldestTypeOrm,
    '^nestjs-guardia$': '<rootDir>/libs/guardia/src/index.ts',
    '^nestjs-guardia/(typeorm|redis|client|testing)$': '<rootDir>/libs/$1/src/index.ts',
    '^#(core|http|listing|idempotency|entities|events|locks|xml)$': '<rootDir>/libs/$1/src/index.ts',
    '^#(\\w+)/public$': '<rootDir>/libs/$1/src/public.ts',
  },
  resolver: '<rootDir>/test/support/jest/resolver.cjs',
};
