paths:
  /access-at/:
    get:
      operationId: listAccessAt
      tags: [reports]
      summary: List who could open a course at a time, from the history
      parameters:
        - &course {name: course, in: query, required: true, description: "A course key, also of a course that has gone.", schema: {type: string}}
        - &at {name: at, in: query, description: "A time, or a date for its start in UTC. Absent: now.", schema: {type: string}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: By user id, as enforcing would have had it.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/PastAccess"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /access-at/export/:
    get:
      operationId: exportAccessAt
      tags: [reports]
      summary: The same rows as CSV
      parameters: [*course, *at, {$ref: "#/components/parameters/organization_uuid"}]
      responses: &file
        "200":
          description: All rows.
          content:
            text/csv:
              schema: {type: string}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /audit/export/:
    get:
      operationId: exportHistory
      tags: [reports]
      summary: The history as CSV, newest first
      description: It takes every filter of `audit/` but `after`.
      parameters:
        - $ref: "#/components/parameters/since"
        - $ref: "#/components/parameters/until"
        - $ref: "#/components/parameters/organization_uuid"
      responses: *file
  /course-access-groups/{id}/usage/:
    get:
      operationId: getGroupUsage
      tags: [groups]
      summary: Count a group's members over time
      description: The period is the last 365 days unless given, ends now at the latest, and lasts at most 3,660 days.
      parameters:
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/since"
        - $ref: "#/components/parameters/until"
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: Members are memberships that had not ended. Seats add the waiting members.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [since, until, peak, peak_at, peak_seats, days]
                properties:
                  since: {type: string, format: date-time}
                  until: {type: string, format: date-time}
                  peak: {type: integer, description: The most members at once.}
                  peak_at: {type: string, format: date-time, description: When that was first reached.}
                  peak_seats: {type: integer}
                  days:
                    type: array
                    description: The highest counts of each day, in UTC.
                    items: {type: object, properties: {date: {type: string, format: date}, members: {type: integer}, seats: {type: integer}}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  parameters:
    since: {name: since, in: query, description: "The first time to include, or a date in UTC.", schema: {type: string}}
    until: {name: until, in: query, description: "The last time to include, or a date in UTC for all of that day.", schema: {type: string}}
  schemas:
    PastAccess:
      type: object
      additionalProperties: false
      required: [count, next, previous, results, course, at, public, members_only, history_begins, notes]
      properties:
        count: {type: integer, format: int64}
        next: {type: string, nullable: true}
        previous: {type: string, nullable: true}
        results:
          type: array
          description: For a public course, all of today's users. One who has left the organization has only an id.
          items:
            type: object
            additionalProperties: false
            required: [user, reason, groups]
            properties:
              user: {$ref: "#/components/schemas/UserRef"}
              reason: {type: string, enum: [public, org_admin, member, grant]}
              groups: {$ref: "#/components/schemas/GroupRefs"}
        course: {$ref: "#/components/schemas/CourseRef"}
        at: {type: string, format: date-time}
        public: {type: boolean}
        mode: {type: string, enum: [enforce, shadow, "off"], description: The organization's own at the time. Absent if the configured one applied.}
        members_only: {type: boolean}
        history_begins: {type: string, format: date-time, nullable: true}
        notes: {type: array, items: {type: string}, description: "What qualifies the list, and what it cannot know."}
