#lang racket/base
;; How fast Redex makes and checks well-typed terms of its benchmark's stlc model, with no bug in it.
;; Usage: racket redex_rate.rkt SECONDS SEED
;; Prints one JSON object. Loading the model is not timed.

(require json
         racket/cmdline
         racket/list
         racket/match
         racket/set
         (only-in redex/reduction-semantics redex-pseudo-random-generator)
         (only-in (submod redex/benchmark/models/stlc+lists/generators typed-mod) generate)
         (only-in (submod redex/benchmark/models/stlc+lists/generators check-mod) check))

;; Bound names become de Bruijn indices, so that terms which differ only in names are equal.
(define (nameless term [bound '()])
  (match term
    [(list 'λ (list name type) body) (list 'λ type (nameless body (cons name bound)))]
    [(list function argument) (list (nameless function bound) (nameless argument bound))]
    [_ (cond [(index-of bound term) => box-immutable]
             [else term])]))

;; Productions of redex/stlc.rules, where a constant is two: itself, and the term that it is.
(define (size term)
  (match term
    [(list 'λ type body) (+ 1 (size type) (size body))]
    [(list from '→ to) (+ 1 (size from) (size to))]
    [(or 'int '(list int) (box _)) 1]
    [(list function argument) (+ 1 (size function) (size argument))]
    [_ 2]))

;; Variables, constants, lambdas and applications.
(define (nodes term)
  (match term
    [(list 'λ _ body) (+ 1 (nodes body))]
    [(list function argument) (+ 1 (nodes function) (nodes argument))]
    [_ 1]))

(define (cpu-seconds)
  (/ (current-process-milliseconds) 1000.0))

;; The generator gives #f when it gives up, which costs time but is not a term.
(define (checked-terms deadline)
  (for*/list ([_ (in-naturals)]
              #:break (>= (cpu-seconds) deadline)
              [term (in-value (generate))]
              #:when term)
    (unless (check term)
      (error 'redex_rate "the model should be sound, but its check fails on ~s" term))
    term))

(define (measure seconds)
  (collect-garbage)
  (define start (cpu-seconds))
  (define terms (checked-terms (+ start seconds)))
  (define spent (- (cpu-seconds) start))
  (define distinct (set->list (list->set (map nameless terms))))
  (hasheq 'version (version)
          'sizes (map size distinct)
          'nodes (map nodes distinct)
          'seconds spent))

(module+ main
  (command-line
   #:args (seconds seed)
   (random-seed (string->number seed))
   (parameterize ([redex-pseudo-random-generator (current-pseudo-random-generator)])
     (write-json (measure (string->number seconds))))
   (newline)))
