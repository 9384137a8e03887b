// Who is signed in. The token lasts as long as the tab, unless the operator asks this device to keep it.

import { get, post } from "../core/api.js";
import { h, redraw } from "../core/dom.js";
import { refreshAll } from "../core/feeds.js";
import { field, formDialog } from "../widgets/dialog.js";
import { icon } from "../widgets/icons.js";

const session = () => JSON.parse(sessionStorage.getItem("session") ?? localStorage.getItem("session"));

function signOut() {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem("session");
  redraw();
}

function whereItIs(file) {
  if (file) return ["It is in the file ", h.code(file), " on the daemon's computer."];
  return [
    "It is ",
    h.code("http.token"),
    " in the daemon's configuration, or ",
    h.code("SHM_HTTP__TOKEN"),
    " in its environment.",
  ];
}

async function signIn() {
  const { token_file: file, protect_reads: asked } = await get("page/sign-in").catch(() => ({}));
  // If reading needs the token, the browser has asked for it already.
  const hasToken =
    asked &&
    (await post("page/sign-in", {}).then(
      () => true,
      () => false,
    ));
  return formDialog({
    title: "Sign in",
    confirm: () => "Sign in",
    body: () => [
      h.p("Whatever you acknowledge, shelve or correct is recorded with your name."),
      field(
        "Your name",
        h.input({
          name: "by",
          required: true,
          pattern: ".*\\S.*",
          maxlength: 100,
          autocomplete: "username",
          value: localStorage.getItem("name"),
        }),
      ),
      !hasToken &&
        field(
          "The daemon's token",
          h.input({ name: "token", type: "password", required: true, autocomplete: "current-password" }),
          whereItIs(file),
        ),
      h.label({ class: "choice" }, h.input({ name: "stay", type: "checkbox" }), "Stay signed in on this device"),
    ],
    async submit({ by, token = "", stay }) {
      const wrong = new Error("That is not the daemon's token.");
      if (!hasToken && !/^[ -~]+$/.test(token.trim())) throw wrong; // A header takes nothing else.
      await post("page/sign-in", {}, token.trim()).catch((error) =>
        Promise.reject(error.status === 401 ? wrong : error),
      );
      localStorage.setItem("name", by.trim());
      (stay ? localStorage : sessionStorage).setItem("session", JSON.stringify({ by: by.trim(), token: token.trim() }));
      redraw();
    },
  });
}

// False if the operator declines.
export const ensureSignedIn = async () => Boolean(session()) || signIn();

// Asks for a change in the operator's name.
export async function change(path, body) {
  if (!(await ensureSignedIn())) throw new Error("Sign in to do this.");
  const { by, token } = session();
  try {
    return await post(path, { ...body, by }, token);
  } catch (error) {
    if (error.status !== 401) throw error;
    signOut();
    throw new Error("The daemon's token has changed. Try again, and sign in with the new one.");
  } finally {
    if (!body.dry_run) refreshAll();
  }
}

export function sessionButton() {
  const by = session()?.by;
  const askToSignOut = () =>
    formDialog({
      title: "Sign out",
      confirm: () => "Sign out",
      body: () => h.p(`You are signed in as ${by}.`),
      submit: signOut,
    });
  return h.button(
    { class: "tool", "aria-label": by ? `${by}: sign out` : "Sign in", onclick: by ? askToSignOut : signIn },
    icon("person"),
    h.span({ class: "wide-only name" }, by ?? "Sign in"),
  );
}
