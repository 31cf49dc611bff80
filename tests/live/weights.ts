import { createWriteStream, existsSync } from 'node:fs';
import { mkdtemp, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { execa } from 'execa';
import { EnvHttpProxyAgent, fetch } from 'undici';
import { UserError } from '../../cli/base/errors.ts';
import { printProgress } from '../../cli/base/text/terminal.ts';
import { cachedDownload, cacheFolder } from '../../packaging/downloads.ts';
import { convertToGguf } from './convert.ts';
import { llamaProgram } from './llama-cpp.ts';

const TOKENIZER = '9ca9acddb6525a194ec8ac7a87f24fbba7232a9a15ffa1af0c1224fcd888e47c';

/** The tests hold whatever a model says, so they take the quicker one. Only the larger one was trained to call tools. */
const MODELS = {
  small: {
    name: 'SmolLM2-360M-Instruct',
    revision: 'a10cc1512eabd3dde888204e902eca88bddb4951',
    sha256: {
      'config.json': '224f72354f10d617a359cc82ad15a3c96e866b9b2ffadb81997eeea9e88e22ee',
      'tokenizer.json': TOKENIZER,
      'model.safetensors': 'e6bffe7435d7ddc10fd3b9a9efd429dafbacb1cb17015fb5562664e7532bf86e',
    },
  },
  large: {
    name: 'SmolLM2-1.7B-Instruct',
    revision: '31b70e2e869a7173562077fd711b654946d38674',
    sha256: {
      'config.json': '994f50b16abb4ae00880baefe03c10260b5bd608d2bf586f7056ca05a534feea',
      'tokenizer.json': TOKENIZER,
      'model.safetensors': 'f55217be716b6a997b97b9d8d7eb6fad02e00858f5010ec24f64603c3a98a0e8',
    },
  },
};
/** llama.cpp reads a prompt four times as fast with these weights as with 8-bit ones. */
const QUANTIZATION = 'Q4_0';

export type ModelSize = keyof typeof MODELS;
type PinnedModel = (typeof MODELS)[ModelSize];

export interface Weights {
  /** A GGUF file. */
  readonly file: string;
  /** A chat template, for a model whose own has no tools. */
  readonly template?: string;
}

function download({ name, revision, sha256 }: PinnedModel, file: keyof PinnedModel['sha256']): Promise<string> {
  const hub = process.env.HF_ENDPOINT || 'https://huggingface.co';
  const url = `${hub}/HuggingFaceTB/${name}/resolve/${revision}/${file}`;
  return cachedDownload(`${name}-${file}`, sha256[file], async (folder) => {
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

async function makeWeights(model: PinnedModel, destination: string): Promise<void> {
  const quantize = llamaProgram('llama-quantize');
  const [config, tokenizer] = [await download(model, 'config.json'), await download(model, 'tokenizer.json')];
  const safetensors = await download(model, 'model.safetensors');
  printProgress(`Converting ${model.name} for llama.cpp`);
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

/** The first call downloads and converts them. `QWEN_LIVE_MODEL` names a file to use instead. */
export async function liveWeights(size: ModelSize): Promise<Weights> {
  const chosen = process.env.QWEN_LIVE_MODEL;
  if (chosen && !existsSync(chosen)) {
    throw new UserError(`NO LIVE MODEL: QWEN_LIVE_MODEL names ${chosen}, which does not exist.`);
  }
  if (chosen) return { file: chosen };

  const model = MODELS[size];
  const file = join(cacheFolder(), `${model.name}-${model.revision.slice(0, 8)}-${QUANTIZATION}.gguf`);
  if (!existsSync(file)) await makeWeights(model, file);
  return { file, template: join(import.meta.dirname, 'chat-template.jinja') };
}
