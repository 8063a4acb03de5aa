// Prints the slots that robfig/cron gives, called as Kubeflow's operator calls it.
//
// Each line of the input has a Unix time, a count and a schedule, with tabs between them. Each line of the output has
// that many slots after that time, as Unix times, or the word "refused".
package main

import (
	"bufio"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata"

	"github.com/robfig/cron/v3"
)

func number(text string) int64 {
	value, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func answer(question string) string {
	parts := strings.SplitN(question, "\t", 3)
	schedule, err := cron.ParseStandard(parts[2])
	if err != nil {
		return "refused"
	}
	var slots []string
	slot := time.Unix(number(parts[0]), 0)
	for count := number(parts[1]); count > 0; count-- {
		if slot = schedule.Next(slot); slot.IsZero() {
			break
		}
		slots = append(slots, strconv.FormatInt(slot.Unix(), 10))
	}
	return strings.Join(slots, " ")
}

func main() {
	questions := bufio.NewScanner(os.Stdin)
	for questions.Scan() {
		fmt.Println(answer(questions.Text()))
	}
}
