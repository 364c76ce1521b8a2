#lang racket/base
;; Loads one bug of the Redex benchmark, then searches for it on request.
;; Usage: racket redex_server.rkt MODEL/BUG
;; Each line of input, {"generator", "seed", "limit"}, gets one line of JSON in reply.

(require json
         racket/cmdline
         (only-in redex/reduction-semantics redex-pseudo-random-generator))

;; Killing a search can leave Redex's lazy tables half built, so it may finish its last term.
(define grace-seconds 1)

(define (cpu-seconds)
  (/ (current-process-milliseconds) 1000.0))

(define (import bug part name)
  (define model (string->symbol (format "redex/benchmark/models/~a" bug)))
  (dynamic-require `(submod ,model generators ,(string->symbol (format "~a-mod" part))) name))

(define (search make-generator check limit)
  (collect-garbage 'minor)
  (define answer (make-hasheq '((tried . 0) (errors . 0))))
  (define (count! key) (hash-update! answer key add1))
  (define start (cpu-seconds))
  (define (spent) (- (cpu-seconds) start))
  (define (try-terms)
    (define generate (make-generator))
    (for/or ([_ (in-naturals)] #:break (>= (spent) limit))
      (count! 'tried)
      (with-handlers ([exn:fail? (λ (_) (count! 'errors) #f)])
        (define term (generate))
        (and (not (check term))
             (hash-set*! answer 'seconds (spent) 'term (format "~s" term))))))
  (define worker (thread try-terms))
  (for ([_ (in-naturals)])
    #:break (or (sync/timeout 0.1 worker) (> (spent) (+ limit grace-seconds)))
    (void))
  (kill-thread worker)
  (hash-set! answer 'spent (spent))
  answer)

(define (reply answer)
  (write-json answer)
  (newline)
  (flush-output))

(define (serve bug)
  (define generators
    (for/hash ([name '("typed" "ordered" "adhoc" "enum")])
      (values name (import bug name 'get-generator))))
  (define check (import bug "check" 'check))
  (define loaded (cpu-seconds))
  (collect-garbage)
  (reply (hasheq 'load loaded 'version (version)))
  (for ([request (in-port read-json)])
    (random-seed (hash-ref request 'seed))
    (reply (parameterize ([redex-pseudo-random-generator (current-pseudo-random-generator)]
                          [current-output-port (current-error-port)])
             (search (hash-ref generators (hash-ref request 'generator))
                     check
                     (hash-ref request 'limit))))))

(module+ main
  (command-line #:args (bug) (serve bug)))
