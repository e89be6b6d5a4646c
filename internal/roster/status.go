package roster

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A status column is known by its whole heading: a disabled "MFA status" is no leaver.
var (
	statusHeading = regexp.MustCompile(`^((user|account|emp|empl|employee|employment|work|worker|staff|hr|job|contract|person|member|membership|` +
		`group|enroll?ment|contact|record|current|active|assignment|position|lifecycle|mitarbeiter|beschäftigungs)(status|state)|` +
		`status|statut|estado|estatus|stato|situação|статус|ステータス|状态)(code|desc|description|name|text)?$`)
	activeHeadings = strings.Fields("active isactive enabled isenabled accountenabled accountactive aktiv actif activo ativo attivo actief")
	leftHeadings   = strings.Fields(`deleted isdeleted terminated isterminated inactive isinactive disabled isdisabled accountdisabled
		suspended issuspended deactivated archived isarchived blockcredential`)

	leftWords = strings.Fields(`deleted terminated termed inactive deactivated deprovisioned disabled suspended removed banned blocked archived
		former left leaver exited resigned retired retiree dismissed separated deceased offboarded withdrawn unenrolled cancelled canceled
		inaktiv deaktiviert gelöscht gesperrt ausgeschieden ausgetreten inactif désactivé désactivée supprimé supprimée suspendu
		inactivo inactiva eliminado eliminada desactivado suspendido baja inativo inativa desligado excluído inattivo cessato
		inactief verwijderd уволен уволена удалён удален неактивен 退職 無効 离职 已离职 停用`)
	// hereWords begin a status that needs no warning. The first three are an export's.
	hereWords = strings.Fields(`member expired waiting active enabled enrolled current employed owner manager provisioned staged recovery
		password locked aktiv actif activo activa ativo ativa attivo actief`)
	yesWords = strings.Fields("true yes y 1 x ja oui sí si sim wahr vrai verdadero")
	noWords  = strings.Fields("false no n 0 nein non não nee falsch faux falso")
)

type statusColumn struct {
	heading
	leaves, stays []string // the values of a column of yes and no
}

func statusOf(h heading) (c statusColumn, known bool) {
	switch {
	case slices.Contains(activeHeadings, h.bare):
		return statusColumn{h, noWords, yesWords}, true
	case slices.Contains(leftHeadings, h.bare):
		return statusColumn{h, yesWords, noWords}, true
	}
	// Here 0 and 1 are codes, whose meaning differs from system to system.
	return statusColumn{h, []string{"false", "no"}, []string{"true", "yes"}}, statusHeading.MatchString(h.bare)
}

// read says whether a value marks someone who has left, and whether it is understood at all.
func (c statusColumn) read(value string) (left, understood bool) {
	value = strings.TrimSuffix(strings.ToLower(norm.NFKC.String(value)), ".")
	words := strings.FieldsFunc(value, func(r rune) bool { return !unicode.IsLetter(r) })
	isLeft := func(word string) bool { return slices.Contains(leftWords, word) }
	switch {
	case slices.Contains(c.leaves, value):
		return true, true
	case value == "", slices.Contains(c.stays, value):
		return false, true
	case len(words) == 0:
		return false, false
	case slices.Contains([]string{"not", "no", "non", "nicht"}, words[0]): // "no longer employed", but not "not deleted" or "not enrolled"
		left = slices.Contains([]string{"active", "employed", "aktiv", "actif", "activo"}, words[len(words)-1])
		return left, left || isLeft(words[len(words)-1])
	case isLeft(words[0]), len(words) == 2 && isLeft(words[1]) && !slices.Contains(hereWords, words[0]): // "T - Terminated"
		return true, true
	}
	return false, slices.Contains(hereWords, words[0])
}
