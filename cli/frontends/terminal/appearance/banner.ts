import { truncateToWidth, visibleWidth, wrapTextWithAnsi } from '@earendil-works/pi-tui';
import { brand, USUAL_BRAND } from '../../../base/brand.ts';
import { build } from '../../../base/build.ts';
import { t } from '../../../base/text/translate.ts';
import type { Configuration } from '../../../settings/configuration.ts';
import type { Warn } from '../../../settings/environment.ts';
import { keepEnd, shortPath } from '../short-path.ts';
import { type Art, loadCustomArt } from './banner-art.ts';
import { cleanLine, cutTo } from './clean-text.ts';
import { theme } from './theme.ts';

export interface BannerFacts {
  readonly authType?: string;
  readonly model?: string;
}

interface Banner {
  render(width: number, facts: BannerFacts): string[];
  readonly warnings: string[];
}

const LOGO: Art = [' ▄▀▀▀▀▄', '█  ▀▄  █', '█  ▀   █', ' ▀▄▄▄▄▀▄▄'];
/** The logo is a Q, which suits no other name. */
const OWN_LOGOS = brand.displayName === USUAL_BRAND.displayName ? [LOGO] : [];
const MARGIN = 2;
const GAP = 2;
const LEAST_PANEL = 44;

const widthOf = (art: Art): number => Math.max(...art.map(visibleWidth));

function customText(text: string | undefined, name: string, limit: number, warn: Warn): string {
  const line = cleanLine(text ?? '');
  const kept = cutTo(line, limit, (character) => [...character].length);
  if (kept !== line) warn(`${name} is cut to ${limit} characters.`);
  return kept.trimEnd();
}

function besideLogo(logo: Art, panel: readonly string[]): string[] {
  const indent = widthOf(logo) + GAP;
  const top = Math.max(0, Math.floor((logo.length - panel.length) / 2));
  return Array.from({ length: Math.max(logo.length, panel.length) }, (_, row) => {
    const [left = '', right] = [logo[row], panel[row - top]];
    return theme.accent(left) + (right ? ' '.repeat(indent - visibleWidth(left)) + right : '');
  });
}

function tips(width: number): string[] {
  const text = t('Type / for commands, @ to attach a file, or ! to run a shell command.');
  return wrapTextWithAnsi(text, width).map(theme.dim);
}

/** Reads the art once. Rendering touches no file. */
export function loadBanner({ settings: { ui = {} }, layers, root, resolved }: Configuration): Banner {
  const warnings: string[] = [];
  const warn: Warn = (warning) => void warnings.push(`[BANNER] ${cleanLine(warning)}`);
  const isHidden = ui.hideBanner || resolved.screenReader;
  const title = customText(ui.customBannerTitle, 'ui.customBannerTitle', 80, warn) || brand.displayName;
  const subtitle = customText(ui.customBannerSubtitle, 'ui.customBannerSubtitle', 160, warn);
  const customArt = isHidden ? [] : loadCustomArt(layers, warn);
  const version = `(v${build.version})`;
  const logos = customArt.length > 0 ? customArt : OWN_LOGOS;
  // The built-in logo gives way to a long title.
  const leastPanel = customArt.length > 0 ? LEAST_PANEL : Math.max(LEAST_PANEL, visibleWidth(`${title} ${version}`));

  function panel(width: number, { authType, model }: BannerFacts): string[] {
    const choice = model === undefined ? t('No model yet') : [authType, model].filter(Boolean).join(' · ');
    const rows = [
      `${theme.bold(theme.accent(title))} ${theme.dim(version)}`,
      subtitle && theme.secondary(subtitle),
      cleanLine(choice),
      theme.dim(keepEnd(cleanLine(shortPath(root)), width)),
    ];
    // Wrapped and not cut, so that a long title cannot hide the version.
    return rows.flatMap((row) => wrapTextWithAnsi(row, width));
  }

  function header(width: number, facts: BannerFacts): string[] {
    const logo = logos.find((art) => widthOf(art) <= width - GAP - leastPanel);
    const rows = logo ? besideLogo(logo, panel(width - GAP - widthOf(logo), facts)) : panel(width, facts);
    return ['', ...rows, ''];
  }

  function render(columns: number, facts: BannerFacts): string[] {
    const width = Math.max(2, columns - 2 * MARGIN);
    const rows = [...(isHidden ? [] : header(width, facts)), ...(ui.hideTips ? [] : tips(width))];
    if (rows.at(-1) === '') rows.pop();
    return rows.map((row) => row && truncateToWidth(' '.repeat(MARGIN) + row, columns, ''));
  }

  return { render, warnings };
}
