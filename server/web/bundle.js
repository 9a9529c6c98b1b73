// Bundles the dashboard and the report: node bundle.js FOLDER
//
// FOLDER holds the node_modules to use. It gets the bundles, and web_files.inc, which has them as
// C++ strings.

import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { argv } from 'node:process';
import { fileURLToPath, URL } from 'node:url';

const folder = resolve(argv[2]);
const sources = fileURLToPath(new URL('src', import.meta.url));
const { buildSync } = createRequire(join(folder, 'package.json'))('esbuild');

// The libraries' licences ask that their notices go with every copy.
const notices = ['preact', 'uplot']
  .map((name) => `${name}\n${readFileSync(join(folder, 'node_modules', name, 'LICENSE'), 'utf8')}`)
  .join('\n');

function bundle(entry, define = {}) {
  buildSync({
    entryPoints: [join(sources, entry)],
    outdir: folder,
    nodePaths: [join(folder, 'node_modules')],
    bundle: true,
    minify: true,
    target: 'es2022',
    footer: { js: `/*\n${notices}*/` },
    define,
  });
}

bundle('app.tsx');
// Charts are drawn finely enough for paper, whatever the screen.
bundle('report.tsx', { devicePixelRatio: '3' });
writeFileSync(join(folder, 'index.html'), readFileSync(join(sources, 'index.html')));

const entries = ['index.html', 'app.js', 'app.css', 'report.js', 'report.css'].map(
  (name) => `{"${name}", R"web_file(${readFileSync(join(folder, name), 'utf8')})web_file"sv},\n`,
);
writeFileSync(join(folder, 'web_files.inc'), entries.join(''));
