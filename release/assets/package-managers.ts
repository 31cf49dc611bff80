import { assetNames, type Target } from '../../cli/setup/targets.ts';
import { type BuiltFile, jsonFile, textFile } from '../../packaging/files.ts';
import type { Plan } from '../plan.ts';

export const DESCRIPTION = 'Terminal coding agent';
const BREW_SYSTEMS = { darwin: 'on_macos', linux: 'on_linux' };
const BREW_CHIPS = { arm64: 'on_arm', x64: 'on_intel' };
const SCOOP_CHIPS = { arm64: 'arm64', x64: '64bit' };

type Hashes = ReadonlyMap<string, string>;

export const homepageOf = ({ build }: Plan): string => build.identity.githubRoot.replace(/\/releases$/, '');

function archiveLink(
  { build: { identity, version } }: Plan,
  target: Target,
  hashes: Hashes,
): { url: string; hash?: string } {
  const { archive } = assetNames(identity.archiveStem, target);
  return { url: `${identity.githubRoot}/download/v${version}/${archive}`, hash: hashes.get(archive) };
}

/** No file when the release has no archive for macOS or Linux. Homebrew needs a current glibc, so it takes no portable one. */
export function homebrewFormula(plan: Plan, hashes: Hashes): BuiltFile[] {
  const { archiveStem, command } = plan.build.identity;
  const systems = Object.entries(BREW_SYSTEMS).flatMap(([platform, block]) => {
    const chips = plan.targets
      .filter((target) => target.platform === platform && !target.isPortable)
      .map((target) => {
        const { url, hash } = archiveLink(plan, target, hashes);
        return `    ${BREW_CHIPS[target.arch]} do\n      url "${url}"\n      sha256 "${hash}"\n    end\n`;
      });
    return chips.length === 0 ? [] : [`  ${block} do\n${chips.join('')}  end\n`];
  });
  const className = archiveStem.replace(/(?:^|[._-])(.)/g, (_, letter: string) => letter.toUpperCase());
  const formula = `class ${className} < Formula
  desc "${DESCRIPTION}"
  homepage "${homepageOf(plan)}"
  version "${plan.build.version}"
  license "MIT"

${systems.join('\n')}
  def install
    libexec.install Dir["*"]
    bin.install_symlink libexec/"bin/${command}"
  end

  test do
    assert_equal version.to_s, shell_output("#{bin}/${command} --version").strip
  end
end
`;
  return systems.length === 0 ? [] : [textFile(`${archiveStem}.rb`, formula)];
}

/** No file when the release has no archive for Windows. */
export function scoopManifest(plan: Plan, hashes: Hashes): BuiltFile[] {
  const { identity, version } = plan.build;
  const windows = plan.targets.filter(({ platform }) => platform === 'win32');
  if (windows.length === 0) return [];
  const links = windows.map((target) => [SCOOP_CHIPS[target.arch], archiveLink(plan, target, hashes)]);
  return [
    jsonFile(`${identity.archiveStem}.json`, {
      version,
      description: DESCRIPTION,
      homepage: homepageOf(plan),
      license: 'MIT',
      architecture: Object.fromEntries(links),
      extract_dir: identity.archiveStem,
      bin: `bin\\${identity.command}.cmd`,
    }),
  ];
}
