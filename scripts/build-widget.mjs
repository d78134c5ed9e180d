import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';

/** The licence of each package in a bundle, which has to go wherever its code goes. */
function writeBanner({ inputs }) {
  const names = Object.keys(inputs).flatMap((path) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? []);
  return [...new Set(names)]
    .map((name) => `/* With ${name}. ${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')} */\n`)
    .join('');
}

/** A widget's script for the dashboard's page. */
export function buildClient(name) {
  const entry = `nodes/${name}/client/index.tsx`;
  if (!existsSync(entry)) return;
  const { outputFiles, metafile } = buildSync({
    entryPoints: [entry],
    tsconfig: 'tsconfig.editor.json',
    bundle: true,
    minify: true,
    format: 'iife',
    globalName: 'widget',
    target: 'es2022',
    loader: { '.css': 'text' },
    metafile: true,
    write: false,
  });
  mkdirSync(`dist/nodes/${name}`, { recursive: true });
  writeFileSync(`dist/nodes/${name}/client.js`, writeBanner(metafile) + outputFiles[0].text);
}
