// Builds ../static from this folder and the pinned packages. The same lock file gives the same bytes.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const OUT = "../static";
// Large libraries get a file of their own, so that a change to the page leaves them alone.
const LIBRARIES = ["cytoscape", "uplot"];
const COPIED = {
  "swagger-ui.js": "swagger-ui-dist/swagger-ui-bundle.js",
  "swagger-ui.css": "swagger-ui-dist/swagger-ui.css",
  "countries.json": "world-atlas/countries-50m.json",
  "inter-latin.woff2": "@fontsource-variable/inter/files/inter-latin-wght-normal.woff2",
  "inter-latin-ext.woff2": "@fontsource-variable/inter/files/inter-latin-ext-wght-normal.woff2",
};
const common = { bundle: true, minify: true, format: "esm", target: "es2022", outdir: OUT, legalComments: "none" };
const banner = { js: "/* Built from app/web/source. Third-party licences: /static/licences.txt */" };

function licences() {
  const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  const sections = Object.entries(dependencies).map(([name, version]) => {
    const files = readdirSync(`node_modules/${name}`).filter((file) =>
      /^(LICENSE|NOTICE)|-ui-bundle.js.LICENSE/.test(file),
    );
    if (!files.length) throw new Error(`${name} has no licence file`);
    const texts = files.sort().map((file) => readFileSync(`node_modules/${name}/${file}`, "utf8").trim());
    return [`===== ${name} ${version} =====`, ...texts].join("\n\n");
  });
  return `${["The outlines of countries are Natural Earth's, in the public domain.", ...sections].join("\n\n")}\n`;
}

rmSync(OUT, { recursive: true, force: true });
cpSync("public", OUT, { recursive: true });
for (const [name, path] of Object.entries(COPIED)) cpSync(`node_modules/${path}`, `${OUT}/lib/${name}`);
writeFileSync(`${OUT}/licences.txt`, licences());
await build({ ...common, banner, entryPoints: Object.fromEntries(LIBRARIES.map((name) => [`lib/${name}`, name])) });
await build({
  ...common,
  banner,
  entryPoints: ["src/main.tsx", "styles/page.css"].map((path) => ({ in: path, out: "page" })),
  external: ["*.woff2"],
  plugins: [
    {
      name: "libraries",
      setup: (bundler) =>
        bundler.onResolve({ filter: new RegExp(`^(${LIBRARIES.join("|")})$`) }, ({ path }) => ({
          path: `./lib/${path}.js`,
          external: true,
        })),
    },
  ],
});
