/*
 * The functions of FMI 2.0 round a law that HjbLearn has exported. model.h has all that depends on the law.
 * It spells out the standard's types, and so needs none of its headers.
 */
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

/* An importer that links several FMUs from their sources gives each a prefix. */
#define JOINED(a, b) a##b
#define PREFIXED(a, b) JOINED(a, b)
#if defined FMI2_FUNCTION_PREFIX
#define FMI(type, name) type PREFIXED(FMI2_FUNCTION_PREFIX, fmi2##name)
#elif defined _WIN32
#define FMI(type, name) __declspec(dllexport) type fmi2##name
#else
#define FMI(type, name) __attribute__((visibility("default"))) type fmi2##name
#endif

#if defined __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

enum { STATUS_OK = 0, STATUS_DISCARD = 2, STATUS_ERROR = 3, CO_SIMULATION = 1 };

/* Where each kind of variable begins among the value references. */
enum {
    P = INPUTS,
    U0 = P + PARAMETERS,
    X0 = U0 + FIRST_CONTROLS,
    U = X0 + FIRST_STATES,
    ESTIMATE = U + CONTROLS,
    VARIABLES = ESTIMATE + ESTIMATES
};

typedef struct {
    void (*logger)(void *, const char *, int, const char *, const char *, ...);
    void *(*allocate)(size_t, size_t);
    void (*release)(void *);
    void (*finished)(void *, int);
    void *environment;
} Callbacks;

typedef struct {
    int needs_iteration, terminates, nominals_changed, states_changed, has_next_time;
    double next_time;
} EventInfo;

typedef struct {
    Callbacks callbacks;
    int is_sampled;
    int is_stale; /* Whether an input has been set since the outputs were worked out. */
    double start, time, values[VARIABLES];
#ifdef SAMPLE_TIME
    double samples;
    CONTROLLER kept, tried; /* Outputs may be asked for again and again before a step keeps their sample. */
#endif
    char name[];
} Instance;

static int fail(const Instance *m, const char *message)
{
    if (m->callbacks.logger)
        m->callbacks.logger(m->callbacks.environment, m->name, STATUS_ERROR, "logStatusError", "%s", message);
    return STATUS_ERROR;
}

static int begin(Instance *m)
{
    memcpy(m->values, starts, sizeof m->values);
    m->is_stale = 1;
    m->start = m->time = 0;
#ifdef SAMPLE_TIME
    m->samples = 0;
#endif
    return STATUS_OK;
}

#ifdef SAMPLE_TIME
/* How many samples ago the next one was due. Times within a millionth of a sample are one. */
#define OVERDUE(m, time) (((time) - (m)->start) / SAMPLE_TIME - (m)->samples)
#define SAME_TIME 1e-6

static void try_sample(Instance *m)
{
    double *v = m->values;
    if (m->samples == 0)
        RESET(&m->tried, FIRST_STATES > 0 ? v + X0 : v, FIRST_CONTROLS > 0 ? v + U0 : starts + U);
    else
        m->tried = m->kept;
    STEP(&m->tried, v, v + P, v + U);
    memcpy(v + ESTIMATE, m->tried.memory, ESTIMATES * sizeof *v);
}
#endif

static int evaluate(Instance *m)
{
    if (m->is_stale && !m->is_sampled)
        CONTROL(m->time - m->start, m->values, m->values + P, m->values + U);
#ifdef SAMPLE_TIME
    if (m->is_stale && m->is_sampled && OVERDUE(m, m->time) > -SAME_TIME)
        try_sample(m);
#endif
    m->is_stale = 0;
    return isnan(m->values[U])
        ? fail(m, "The law has no control: a state is not finite or is far outside the domain, or a parameter is out of range.")
        : STATUS_OK;
}

FMI(const char *, GetTypesPlatform)(void) { return "default"; }
FMI(const char *, GetVersion)(void) { return "2.0"; }

FMI(void *, Instantiate)(const char *name, int type, const char *guid, const char *resources, const Callbacks *callbacks,
    int visible, int logging)
{
    Instance *m = name && guid && callbacks ? calloc(1, sizeof *m + strlen(name) + 1) : NULL;
    if (!m)
        return NULL;
    m->callbacks = *callbacks;
    strcpy(m->name, name);
    if (strcmp(guid, GUID) != 0 || (HAS_MEMORY && type != CO_SIMULATION)) {
        fail(m, "The description is of another export, or model exchange was asked of a law that has a memory.");
        free(m);
        return NULL;
    }
#ifdef SAMPLE_TIME
    m->is_sampled = type == CO_SIMULATION;
#endif
    begin(m);
    return m;
}

FMI(void, FreeInstance)(void *c) { free(c); }
FMI(int, Reset)(void *c) { return begin(c); }

FMI(int, SetupExperiment)(void *c, int has_tolerance, double tolerance, double start, int has_stop, double stop)
{
    Instance *m = c;
    m->start = m->time = start;
    return STATUS_OK;
}

FMI(int, SetTime)(void *c, double time)
{
    Instance *m = c;
    m->time = time;
    m->is_stale = 1;
    return STATUS_OK;
}

FMI(int, SetReal)(void *c, const unsigned *references, size_t count, const double *values)
{
    Instance *m = c;
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= U)
            return fail(m, "Only inputs and parameters can be set.");
        m->values[references[i]] = values[i];
        m->is_stale = 1;
    }
    return STATUS_OK;
}

FMI(int, GetReal)(void *c, const unsigned *references, size_t count, double *values)
{
    Instance *m = c;
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= VARIABLES)
            return fail(m, "There is no such variable.");
        if (references[i] >= U && evaluate(m) != STATUS_OK)
            return STATUS_ERROR;
        values[i] = m->values[references[i]];
    }
    return STATUS_OK;
}

/* Takes each sample from this time until just before the next, with the inputs as they are. */
FMI(int, DoStep)(void *c, double time, double step, int is_final)
{
    Instance *m = c;
    int status = STATUS_OK;
#ifdef SAMPLE_TIME
    for (; status == STATUS_OK && OVERDUE(m, time + step) > SAME_TIME; m->samples++) {
        try_sample(m);
        m->kept = m->tried;
        m->is_stale = 0;
        status = evaluate(m);
    }
    m->is_stale = 0;
#else
    m->is_stale = 1;
#endif
    m->time = time + step;
    return status;
}

FMI(int, NewDiscreteStates)(void *c, EventInfo *info)
{
    memset(info, 0, sizeof *info);
    return STATUS_OK;
}

FMI(int, CompletedIntegratorStep)(void *c, int is_final, int *enters_event_mode, int *terminates)
{
    *enters_event_mode = *terminates = 0;
    return STATUS_OK;
}

/* A law has no modes, no continuous states and no variables but reals. */
#define DONE { return STATUS_OK; }
#define NONE { return count == 0 ? STATUS_OK : fail(c, "There is no such variable."); }
#define UNKNOWN { return STATUS_DISCARD; }
#define UNSUPPORTED { return fail(c, "This function is not supported."); }

FMI(int, SetDebugLogging)(void *c, int logging, size_t count, const char *const *categories) DONE
FMI(int, EnterInitializationMode)(void *c) DONE
FMI(int, ExitInitializationMode)(void *c) DONE
FMI(int, EnterEventMode)(void *c) DONE
FMI(int, EnterContinuousTimeMode)(void *c) DONE
FMI(int, Terminate)(void *c) DONE
FMI(int, GetInteger)(void *c, const unsigned *references, size_t count, int *values) NONE
FMI(int, GetBoolean)(void *c, const unsigned *references, size_t count, int *values) NONE
FMI(int, GetString)(void *c, const unsigned *references, size_t count, const char **values) NONE
FMI(int, SetInteger)(void *c, const unsigned *references, size_t count, const int *values) NONE
FMI(int, SetBoolean)(void *c, const unsigned *references, size_t count, const int *values) NONE
FMI(int, SetString)(void *c, const unsigned *references, size_t count, const char *const *values) NONE
FMI(int, SetContinuousStates)(void *c, const double *values, size_t count) NONE
FMI(int, GetContinuousStates)(void *c, double *values, size_t count) NONE
FMI(int, GetNominalsOfContinuousStates)(void *c, double *values, size_t count) NONE
FMI(int, GetDerivatives)(void *c, double *values, size_t count) NONE
FMI(int, GetEventIndicators)(void *c, double *values, size_t count) NONE
FMI(int, GetStatus)(void *c, int kind, int *value) UNKNOWN
FMI(int, GetRealStatus)(void *c, int kind, double *value) UNKNOWN
FMI(int, GetIntegerStatus)(void *c, int kind, int *value) UNKNOWN
FMI(int, GetBooleanStatus)(void *c, int kind, int *value) UNKNOWN
FMI(int, GetStringStatus)(void *c, int kind, const char **value) UNKNOWN
FMI(int, CancelStep)(void *c) UNSUPPORTED
FMI(int, GetFMUstate)(void *c, void **state) UNSUPPORTED
FMI(int, SetFMUstate)(void *c, void *state) UNSUPPORTED
FMI(int, FreeFMUstate)(void *c, void **state) UNSUPPORTED
FMI(int, SerializedFMUstateSize)(void *c, void *state, size_t *size) UNSUPPORTED
FMI(int, SerializeFMUstate)(void *c, void *state, char *bytes, size_t size) UNSUPPORTED
FMI(int, DeSerializeFMUstate)(void *c, const char *bytes, size_t size, void **state) UNSUPPORTED
FMI(int, SetRealInputDerivatives)(void *c, const unsigned *references, size_t count, const int *orders, const double *values)
    UNSUPPORTED
FMI(int, GetRealOutputDerivatives)(void *c, const unsigned *references, size_t count, const int *orders, double *values)
    UNSUPPORTED
FMI(int, GetDirectionalDerivative)(void *c, const unsigned *unknowns, size_t unknown_count, const unsigned *knowns,
    size_t known_count, const double *direction, double *derivatives) UNSUPPORTED
