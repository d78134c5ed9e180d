import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import noImportCircles from './scripts/no-import-circles.mjs';

// Imports point down this list only.
const LAYERS = [
  'sim',
  'outputs',
  'store',
  'imports',
  'billing',
  'devices',
  'receipts',
  'meters',
  'trust',
  'crypto',
  'core',
];

const barring = (folders, message) => ({ regex: `^(\\.\\./)+(${folders.join('|')})(/|$)`, message });

function layerRule(folder, ...more) {
  const above = LAYERS.slice(0, LAYERS.indexOf(folder.split('/')[0]));
  const patterns = [
    barring([...above, 'nodes', 'index'], 'Imports point down only.'),
    { regex: 'node-red', message: 'The library runs without Node-RED.' },
    ...more,
  ];
  return { files: [`lib/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

const layerRules = [
  ...LAYERS.map((folder) => layerRule(folder)),
  layerRule('billing', { regex: 'receipts/(formats|wrappers)/', message: 'Billing knows only the table of formats.' }),
  layerRule('receipts/formats', barring(['wrappers'], 'A format knows no wrapper.')),
];

export default defineConfig(
  { ignores: ['dist', '.cache', '.demo', 'coverage'] },
  js.configs.recommended,
  {
    files: ['**/*.{ts,tsx}'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { project: ['tsconfig.json', 'tsconfig.editor.json'] } },
    plugins: { local: { rules: { 'no-import-circles': noImportCircles } } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      'local/no-import-circles': 'error',
      'one-var': ['error', 'never'],
      'no-restricted-syntax': [
        'error',
        {
          selector: 'VariableDeclarator[id.type="ArrayPattern"][init.type="ArrayExpression"]:not(:has(SpreadElement))',
          message: 'Write one declaration a line.',
        },
      ],
    },
  },
  { files: ['**/*.js'], languageOptions: { sourceType: 'commonjs' } },
  { files: ['**/*.{js,mjs}'], languageOptions: { globals: globals.node } },
  { files: ['test/**'], languageOptions: { globals: globals.mocha } },
  layerRules,
);
