import { createWriteStream, existsSync } from 'node:fs';
import { mkdtemp, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { execa } from 'execa';
import { EnvHttpProxyAgent, fetch } from 'undici';
import { UserError } from '../../cli/base/errors.ts';
import { printProgress } from '../../cli/base/terminal-text.ts';
import { cachedDownload, cacheFolder } from '../../packaging/downloads.ts';
import { convertToGguf } from './convert.ts';
import { llamaProgram } from './llama-cpp.ts';

export const MODEL_NAME = 'SmolLM2-1.7B-Instruct';
const REVISION = '31b70e2e869a7173562077fd711b654946d38674';
const SHA256 = {
  'config.json': '994f50b16abb4ae00880baefe03c10260b5bd608d2bf586f7056ca05a534feea',
  'tokenizer.json': '9ca9acddb6525a194ec8ac7a87f24fbba7232a9a15ffa1af0c1224fcd888e47c',
  'model.safetensors': 'f55217be716b6a997b97b9d8d7eb6fad02e00858f5010ec24f64603c3a98a0e8',
};
/** llama.cpp reads a prompt four times as fast with these weights as with 8-bit ones. */
const QUANTIZATION = 'Q4_0';

function download(file: keyof typeof SHA256): Promise<string> {
  const hub = process.env.HF_ENDPOINT || 'https://huggingface.co';
  const url = `${hub}/HuggingFaceTB/${MODEL_NAME}/resolve/${REVISION}/${file}`;
  return cachedDownload(`${MODEL_NAME}-${file}`, SHA256[file], async (folder) => {
    try {
      const response = await fetch(url, { dispatcher: new EnvHttpProxyAgent() });
      if (!response.ok || !response.body) throw new Error(`HTTP ${response.status}`);
      await pipeline(response.body, createWriteStream(join(folder, file)));
    } catch (error) {
      throw new UserError(
        `NO LIVE MODEL: ${url} could not be downloaded (${(error as Error).cause ?? error}). Set HF_ENDPOINT to a mirror of Hugging Face, or QWEN_LIVE_MODEL to a GGUF file.`,
      );
    }
  });
}

/** The GGUF file to serve, and the chat template if its own has no tools. The first call downloads 3.4 GB. */
export async function liveWeights(): Promise<{ file: string; template?: string }> {
  const chosen = process.env.QWEN_LIVE_MODEL;
  if (chosen && !existsSync(chosen))
    throw new UserError(`NO LIVE MODEL: QWEN_LIVE_MODEL names ${chosen}, which does not exist.`);
  if (chosen) return { file: chosen };

  const file = join(cacheFolder(), `${MODEL_NAME}-${REVISION.slice(0, 8)}-${QUANTIZATION}.gguf`);
  if (!existsSync(file)) await makeWeights(file);
  return { file, template: join(import.meta.dirname, 'chat-template.jinja') };
}

async function makeWeights(destination: string): Promise<void> {
  const quantize = llamaProgram('llama-quantize');
  const [config, tokenizer] = [await download('config.json'), await download('tokenizer.json')];
  const safetensors = await download('model.safetensors');
  printProgress(`Converting ${MODEL_NAME} for llama.cpp`);
  const scratch = await mkdtemp(join(dirname(destination), 'partial-'));
  try {
    const [whole, small] = [join(scratch, 'whole.gguf'), join(scratch, 'small.gguf')];
    await convertToGguf({ config, tokenizer, safetensors }, whole);
    await execa(quantize, [whole, small, QUANTIZATION]);
    await rename(small, destination);
    await rm(safetensors);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
