import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cache } from './targets.mjs';

/** The path of a Node.js executable for a platform such as `linux-arm64`, fetched once from npm. */
export function nodeRelease(platform, major) {
  const name = `node-${platform}@${major}`;
  const file = platform.startsWith('win') ? 'node.exe' : 'node';
  const executable = join(cache, name, file);
  if (existsSync(executable)) return executable;

  mkdirSync(join(cache, name), { recursive: true });
  const cwd = mkdtempSync(join(cache, name, 'download-'));
  const tarball = execFileSync('npm', ['pack', '--silent', name], { cwd, encoding: 'utf8' }).trim();
  execFileSync('tar', ['-xzf', tarball, `package/bin/${file}`], { cwd });
  renameSync(join(cwd, 'package', 'bin', file), executable);
  rmSync(cwd, { recursive: true });
  return executable;
}
