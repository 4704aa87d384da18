import { createAgent } from '@veramo/core'
import type { TAgent } from '@veramo/core-types'
import { detailOf, DidStatusError } from '../../base/errors.js'
import { withoutUndefined } from '../../base/json.js'
import { type IStatusAwareCredentialPlugin, StatusAwareCredentialPlugin } from '../../credential/index.js'
import { refusalFor } from '../../credential/verdict.js'
import { DIDUrlPlugin } from '../../did/url/plugin.js'
import { StatusVerifier } from '../../status/verifier/status-verifier.js'
import { CHECK_FLAGS } from '../commands.js'
import { EXIT, usageError } from '../exit-codes.js'
import { readFlags } from '../flags.js'
import { printJson, printLines } from '../output.js'
import { credentialProviders } from '../providers.js'
import { readFileAs, textOf } from '../read-file.js'
import { resolverPlugin } from '../resolver-plugin.js'
import { explain } from './explanation.js'
import { type CheckFlags, type CheckOptions, optionsFrom, timeArgumentsFrom } from './options.js'
import { type Report, reportOn } from './report.js'
import { type SavedDocument, savedDocumentIn } from './saved-document.js'

type Verifier = TAgent<IStatusAwareCredentialPlugin>

const EXIT_OF = { valid: EXIT.ok, rejected: EXIT.rejected, undetermined: EXIT.undetermined }

function createVerifier(options: CheckOptions): Verifier {
  try {
    return createAgent({
      plugins: [
        resolverPlugin(options),
        // For lists that are named by a DID URL.
        new DIDUrlPlugin(options),
        new StatusVerifier(options),
        new StatusAwareCredentialPlugin(credentialProviders(options), options),
      ],
    })
  } catch (error) {
    // Every option comes from a flag.
    throw usageError(detailOf(error))
  }
}

async function verify(agent: Verifier, { kind, secured, isSdJwt }: SavedDocument, flags: CheckFlags): Promise<Report> {
  const { challenge, domain } = flags
  const time = timeArgumentsFrom(flags)
  // An SD-JWT that ought to answer a request is a presentation, and is refused if it has no Key Binding JWT.
  if (kind === 'presentation' || (isSdJwt && (challenge ?? domain))) {
    const result = await agent.verifyPresentation(
      withoutUndefined({ presentation: secured, challenge, domain, ...time }),
    )
    // Anyone can sign an empty presentation, and hand it over where a credential is expected.
    if (result.verified && flags['trusted-issuer'] && result.credentials.length === 0) {
      const error = new DidStatusError(
        'untrusted_issuer',
        'The presentation holds no credential of a --trusted-issuer.',
      )
      return reportOn(refusalFor(error, 'untrusted_issuer'), 'presentation')
    }
    return reportOn(result, 'presentation')
  }
  if (challenge !== undefined) {
    const error = new DidStatusError('auth_error', 'A credential on its own does not answer --challenge.')
    return reportOn(refusalFor(error, 'auth_error'), kind)
  }
  return reportOn(
    await agent.verifyCredential(withoutUndefined({ credential: secured, audience: domain, ...time })),
    kind,
  )
}

/** What "valid" does not say. */
function caveatsOf({ verdict, kind, credentials }: Report, flags: CheckFlags): string[] {
  if (verdict !== 'valid' || kind === 'credential') return []
  return [
    ...(flags.challenge === undefined ? ['Without --challenge, this may be a replay of an earlier presentation.'] : []),
    ...(credentials?.length ? [] : ['The presentation holds no credential.']),
  ]
}

export async function main(args: string[]): Promise<number> {
  const { values: flags, operands } = readFlags(args, CHECK_FLAGS)
  if (operands.length !== 1) throw usageError('Give one file, or - for standard input: veramo-did-status check vc.jwt')
  const agent = createVerifier(await optionsFrom(flags))
  const document = await readFileAs(operands[0]!, (bytes) => savedDocumentIn(textOf(bytes)))
  const outcome = await verify(agent, document, flags)
  const report = { ...outcome, warnings: [...outcome.warnings, ...caveatsOf(outcome, flags)] }
  if (flags.json) printJson(report)
  else printLines(process.stdout, explain(report))
  return EXIT_OF[report.verdict]
}
