// The recipe, on the system's browser.
import { execFileSync } from 'node:child_process'
import recipe from './playwright.config.js'

const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim()
const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update']

export default { ...recipe, timeout: 120_000, use: { ...recipe.use, launchOptions: { executablePath, args } } }
