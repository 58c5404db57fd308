// Each script hands the line up to the cursor to `nuncio __complete`, which prints a candidate on each line.
// Where `nuncio` is an alias, such as for `bun nuncio`, they use the app's own copy.

const BASH = `_nuncio() {
  local line=\${COMP_LINE:0:COMP_POINT} program candidate
  program=$(type -P -- "$1") || program=node_modules/.bin/nuncio
  # Bash replaces only what follows the last colon or equals sign of a word.
  local word=\${line##*[[:space:]]}
  local kept=\${word%"$2"}
  COMPREPLY=()
  while IFS= read -r candidate; do
    COMPREPLY+=("\${candidate#"$kept"}")
  done < <("$program" __complete "$line" 2>/dev/null </dev/null)
}
complete -o default -F _nuncio nuncio
`;

const ZSH = `_nuncio() {
  local program
  local -a candidates
  program=$(whence -p -- "$words[1]") || program=node_modules/.bin/nuncio
  candidates=(\${(f)"$("$program" __complete "\${(j: :)words[1,CURRENT-1]} $PREFIX" 2>/dev/null </dev/null)"})
  compadd -a candidates || _files
}
(( $+functions[compdef] )) || { autoload -Uz compinit && compinit -i }
compdef _nuncio nuncio
`;

export const SCRIPTS = { bash: BASH, zsh: ZSH };
