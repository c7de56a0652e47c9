import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const features = ['listing', 'idempotency', 'entities', 'events', 'locks', 'xml'];

/** What each library may import. Imports point down only. */
const mayImport = {
  core: [],
  http: ['core'],
  ...Object.fromEntries(features.map((feature) => [feature, ['core', 'http']])),
  typeorm: ['core', 'http', ...features],
  redis: ['core'],
  testing: ['core'],
  guardia: ['core', 'http', ...features],
};

const forbid = (regex, message) => ({ regex, message });
const acrossFolders = forbid('^(\\.\\./)+(libs/|\\w+/src/)', 'Import another library by its #name.');

function layer([library, allowed]) {
  const patterns = [
    acrossFolders,
    forbid(`^#(?!(${allowed.join('|')})(/public)?$)`, `libs/${library} may import only: ${allowed}.`),
    forbid('^nestjs-guardia', 'Import another library by its #name.'),
  ];
  if (library !== 'typeorm') patterns.push(forbid('^(@nestjs/)?typeorm', 'Only libs/typeorm knows SQL.'));
  if (library !== 'redis') patterns.push(forbid('^(io)?redis$', 'Only libs/redis knows Redis.'));
  return {
    files: [`libs/${library}/**/*.ts`],
    ignores: ['**/*.spec.ts'],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

export default defineConfig(
  { ignores: ['dist', 'coverage', '.data'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['{libs,apps}/**/*.ts'],
    ignores: ['**/*.spec.ts'],
    languageOptions: {
      parserOptions: { project: 'tsconfig.build.json', tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      'max-lines': ['error', { max: 250, skipBlankLines: true, skipComments: true }],
    },
  },
  Object.entries(mayImport).map(layer),
  {
    files: ['apps/**/*.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [acrossFolders, forbid('^#', 'The sample uses the public package only.')] },
      ],
    },
  },
  {
    files: ['test/**', '**/*.spec.ts'],
    languageOptions: { globals: globals.jest },
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
