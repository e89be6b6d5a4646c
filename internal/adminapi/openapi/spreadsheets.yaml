paths:
  /memberships/import/:
    post:
      operationId: importMemberships
      tags: [memberships]
      summary: Put the learners of a CSV or xlsx file in their groups, all or nothing
      description: >-
        The columns are `email` or `username`, `group`, and optionally `expires_at`. The file may have 32 MB,
        128 MB when unpacked, and 250,000 rows; a larger one gets 413.
      parameters:
        - {name: dry_run, in: query, description: Give the same answer and change nothing., schema: {type: boolean, default: false}}
        - name: date_order
          in: query
          description: How to read a date such as 03/04/2031, which is otherwise refused.
          schema: {type: string, enum: [dmy, mdy]}
        - $ref: "#/components/parameters/organization_uuid"
      requestBody:
        required: true
        content:
          text/csv:
            schema: {type: string}
            example: "email,group,expires_at\nann@example.com,Sales,2031-12-31\n"
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
            schema: {type: string, format: binary}
          multipart/form-data:
            schema:
              type: object
              required: [file]
              properties:
                file: {type: string, format: binary}
      responses:
        "200":
          description: Each row counts under one of the five required fields.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [added, moved, updated, unchanged, waiting]
                properties:
                  added: {type: integer}
                  moved: {type: integer}
                  updated: {type: integer, description: "In the same group, with another expiry."}
                  unchanged: {type: integer}
                  waiting: {type: integer, description: Addresses that have no active account yet.}
                  expired: {type: integer, description: Rows whose expiry has passed. Absent if there are none.}
        "400":
          description: Nothing was changed.
          content:
            application/json:
              schema:
                anyOf:
                  - $ref: "#/components/schemas/BadFile"
                  - $ref: "#/components/schemas/FieldErrors"
                  - $ref: "#/components/schemas/Detail"
        default: {$ref: "#/components/responses/Refused"}
  /memberships/export/:
    get:
      operationId: exportMemberships
      tags: [memberships]
      summary: Download the members and waiting members as CSV that imports again
      parameters:
        - {name: group, in: query, description: Only this group's., schema: {type: integer, format: int64}}
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: "UTF-8 with a byte-order mark. Columns: email, username, group, expires_at, status, automatic, group_id."
          content:
            text/csv:
              schema: {type: string}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /waiting-members/:
    get:
      operationId: listWaitingMembers
      tags: [memberships]
      summary: List the imported addresses that have no active account yet
      parameters:
        - {name: group, in: query, schema: {type: integer, format: int64}}
        - {name: search, in: query, description: Parts of the address., schema: {type: string}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: Oldest first.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - {type: object, properties: {results: {type: array, items: {$ref: "#/components/schemas/WaitingMember"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /waiting-members/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: getWaitingMember
      tags: [memberships]
      summary: Get a waiting member
      responses:
        "200":
          description: The waiting member.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/WaitingMember"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: deleteWaitingMember
      tags: [memberships]
      summary: Stop an address from joining its group
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  schemas:
    BadFile:
      type: object
      additionalProperties: false
      required: [detail, error_count, errors]
      properties:
        detail: {type: string}
        error_count: {type: integer}
        errors:
          type: array
          description: The first 10,000 bad rows.
          items:
            type: object
            additionalProperties: false
            required: [message]
            properties:
              line: {type: integer, description: The line of a CSV file or the row of a sheet. Absent for a fault of the whole file.}
              message: {type: string}
    WaitingMember:
      type: object
      additionalProperties: false
      required: [id, email, group, expires_at]
      properties:
        id: {type: integer, format: int64}
        email: {type: string}
        group: {$ref: "#/components/schemas/GroupRef"}
        expires_at: {type: string, format: date-time, nullable: true}
